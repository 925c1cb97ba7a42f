import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import nist
import revoada as rv
from revoada.sysid import fit_curve

X = np.linspace(1, 900, 2000)
NOISE = np.random.default_rng(0).normal(size=len(X))


@pytest.mark.slow
def test_it_matches_nists_certified_values(data_folder):
    files = sorted((data_folder / "nist").glob("*.dat"))
    assert len(files) == 14
    assert [x.stem for x in files if not np.all(nist.digits(x, seed=0) >= [6, 3])] == []


@pytest.mark.parametrize("bounds", [None, {"k": (-1e3, 1e3), "a": (0, 1e9), "c": (None, None)}])
def test_it_matches_scipy_started_at_the_truth(bounds):
    y = 3e5 * (1 - np.exp(-4e-3 * X)) + 20 + 50 * NOISE
    expected, covariance = optimize.curve_fit(
        lambda x, a, c, k: a * (1 - np.exp(-k * x)) + c,
        X,
        y,
        [3e5, 20, 4e-3],
        ftol=1e-15,
        xtol=1e-15,
        method="trf",
        jac="cs",
        x_scale="jac",
    )
    fit = fit_curve(
        "a*(1 - exp(-k*x)) + c", pd.DataFrame({"x": X, "note": "text"}), y, bounds, seed=0
    )
    np.testing.assert_allclose([fit.params[x] for x in "ack"], expected, rtol=1e-6)
    np.testing.assert_allclose(
        [fit.stderr[x] for x in "ack"], np.sqrt(np.diag(covariance)), rtol=1e-4
    )
    assert fit.rss == pytest.approx(np.sum((y - fit({"x": X})) ** 2))


def test_bounds_hold_and_a_redundant_parameter_is_marked():
    fit = fit_curve("a*x + b", {"x": X}, 2 * X + 5, {"a": (0, 1.5), "b": (3, 3)}, seed=0)
    assert fit.params == pytest.approx({"a": 1.5, "b": 3})
    fit = fit_curve("a*b*x + c", {"x": X}, X + NOISE, seed=0)
    assert np.isinf(list(fit.stderr.values())).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("a*z", {"x": X}, X, {"a": (0, 1)}), "unknown name 'z'"),
        (("a*x", {"x": X}, X, {"a": (0, 1), "b": (0, 1)}), "'b', which is not in the formula"),
        (("a*x", {"x": X[1:]}, X), r"x has shape \(1999,\)"),
        (("a*x", {"x": X}, X * np.nan), r"y\[0\] is nan"),
        (("log(-x - a*a)", {"x": X[:9]}, X[:9]), "not finite on these data"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        rv.sysid.fit_curve(*arguments)
