import numpy as np
import pytest
import scikit_posthocs
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

import revoada as rv

# Ten problems that give the mean ranks of Ferrari et al.: 3, 1.55 and 1.45.
FERRARI = {
    "gwo": [9] * 10,
    "iteration": [1] * 4 + [2] * 5 + [0],
    "fitness": [2] * 4 + [1] * 5 + [0],
}


def test_ferraris_figures_reproduce_to_the_printed_digits():
    test = rv.stats.friedman(FERRARI, one_sided=True)
    assert test.ranks == pytest.approx({"fitness": 1.45, "iteration": 1.55, "gwo": 3})
    assert [f"{pair.z:.4f}" for pair in test.pairs] == ["3.4659", "3.2423", "0.2236"]
    assert [f"{pair.p:.6f}" for pair in test.pairs[:2]] == ["0.000264", "0.000593"]
    # Their last p belongs to z rounded to four decimals; the exact z gives 0.411532.
    assert f"{stats.norm.sf(round(test.pairs[2].z, 4)):.6f}" == "0.411534"
    assert test.pairs[2].p == pytest.approx(stats.norm.sf(0.1 / np.sqrt(0.2)))
    assert test.best == ["fitness", "iteration"]
    assert test.p == pytest.approx(stats.friedmanchisquare(*FERRARI.values()).pvalue)
    assert rv.stats.friedman(FERRARI).pairs[0].p == 2 * test.pairs[0].p


@given(st.lists(st.floats(0, 1), min_size=1, max_size=12))
def test_holm_matches_statsmodels(p):
    np.testing.assert_allclose(rv.stats.holm(p), multipletests(p, method="holm")[1])


@pytest.mark.parametrize("seed", range(5))
def test_dunn_matches_scikit_posthocs_with_ties_and_unequal_sizes(seed):
    generator = np.random.default_rng(seed)
    groups = [generator.integers(k, k + 6, 8 + 3 * k) for k in range(4)]
    test = rv.stats.kruskal_dunn({str(k + 1): group for k, group in enumerate(groups)})
    assert test.p == pytest.approx(stats.kruskal(*groups).pvalue)
    plain, adjusted = (scikit_posthocs.posthoc_dunn(groups, p_adjust=x) for x in (None, "holm"))
    for pair in test.pairs:
        place = int(pair.better), int(pair.worse)
        assert (pair.p, pair.p_holm) == pytest.approx((plain.loc[place], adjusted.loc[place]))


def test_two_samples_match_scipy_and_the_definitions():
    a, b = np.random.default_rng(0).normal([[0], [0.8]], 1, (2, 25))
    expected = (
        stats.ttest_ind(a, b, equal_var=False).pvalue,
        stats.mannwhitneyu(a, b).pvalue,
        stats.wilcoxon(a, b).pvalue,
        np.mean(a[:, None] < b),
        (b.mean() - a.mean()) / np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2),
    )
    assert rv.stats.two_sample(a, b) == pytest.approx(expected)
    assert rv.stats.two_sample(1e-200 * a, 1e-200 * b) == pytest.approx(expected)


def test_two_methods_get_the_sign_tests_chi_square():
    test = rv.stats.friedman({"a": [0] * 10, "b": [1] * 8 + [-1, 0]})
    assert test.p == pytest.approx(stats.chisquare([8, 1]).pvalue)


AWKWARD = st.lists(st.sampled_from([0.0, 0.0, 1.0, np.inf, np.nan]), min_size=4, max_size=4)


@given(st.dictionaries(st.sampled_from("abc"), AWKWARD, min_size=1))
def test_ties_and_non_finite_values_give_sensible_results(samples):
    finite = {name: np.nan_to_num(x, nan=3, posinf=2) for name, x in samples.items()}
    for run in (rv.stats.friedman, rv.stats.kruskal_dunn):
        assert run(samples) == run(finite)
        assert all(0 <= x.p <= x.p_holm <= 1 for x in run(samples).pairs)
        assert 0 <= run(samples).p <= 1
    first = next(iter(samples.values()))
    test = rv.stats.two_sample(first, first)
    assert (test.a12, test.mann_whitney_p, test.wilcoxon_p) == (0.5, 1, 1)
