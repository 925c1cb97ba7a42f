import numpy as np
import pytest
from scipy import optimize

import revoada as rv


def test_it_solves_rosenbrock_without_bounds():
    method = rv.scipy_method(seed=0)
    result = optimize.minimize(
        optimize.rosen, [-1.2, 1, 3], method=method, options={"maxfev": 5000}
    )
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status, result.nfev) == (True, 0, 5000)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


def test_it_matches_slsqp_with_args_bounds_and_constraints():
    call = {
        "fun": lambda x, a: (x[0] - a) ** 2 + (x[1] - 2.5) ** 2,
        "x0": [2, -1],
        "args": (1,),
        "bounds": [(0, None), (0, 9)],
        "constraints": [{"type": "ineq", "fun": lambda x: x[0] - 2 * x[1] + 2}],
        "tol": 1e-10,
    }
    ours = optimize.minimize(**call, method=rv.scipy_method("cmaes", seed=0))
    np.testing.assert_allclose(ours.x, optimize.minimize(**call, method="SLSQP").x, atol=1e-5)


def test_both_kinds_of_callback_work():
    def stop(intermediate_result):
        if intermediate_result.nit == 3:
            raise StopIteration

    points, call = [], {"method": rv.scipy_method("de"), "options": {"maxiter": 5}}
    assert optimize.minimize(optimize.rosen, [0, 0], callback=stop, **call).nit == 3
    optimize.minimize(optimize.rosen, [0, 0], callback=lambda x: points.append(x), **call)
    assert np.shape(points) == (5, 2)
    with pytest.raises(ValueError, match="did you mean 'maxfev'"):
        rv.scipy_method(maxfevs=3)
