import numpy as np
import pytest
from scipy import stats

import revoada as rv
from helpers import BOX, assert_matches_twin, bowl


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"density": "box", "start": "tile", "quantum": 3},
        {"replacement": "all", "gap": 7, "guides": "random"},
        {"replacement": "all", "resize": "linear", "move": 0.5},
        {"replacement": "elitist", "guides": "roulette", "resize_all": True},
        {"replacement": "pairwise", "resize": "exponential", "shrink": 0.5, "gap": 12},
    ],
)
def test_real_genes_match_their_twin(options):
    assert_matches_twin(rv.QuantumReal(population=13, interval=2, **options), batches=14)


@pytest.mark.parametrize(
    "options", [{}, {"bits": 7, "rotation": 0.4, "doubt": 0.1, "group": 3, "migration_interval": 4}]
)
def test_q_bits_match_their_twin(options):
    assert_matches_twin(rv.QuantumBinary(population=7, **options), batches=14)


def test_the_particle_in_a_box_has_a_squared_sine_density():
    options = rv.QuantumReal(population=20_000, density="box")
    observed = rv.Optimizer([(-np.pi, np.pi)], method=options, seed=0).ask()[:, 0]
    assert stats.kstest(observed, stats.cosine.cdf).pvalue > 0.01


def test_pulses_carry_over_to_another_run():
    bounds = [BOX[0], (2, 2), BOX[2]]
    first = rv.minimize(bowl, bounds, method="qiea-real", max_evals=50_000, seed=0)
    pulses = rv.Pulses.of(first)
    np.testing.assert_allclose(pulses.centres, np.tile([1, 2, 0.5], (5, 1)), atol=0.05)

    wider = pulses.widened(2, at_least=0.3)
    np.testing.assert_allclose(wider.widths, np.maximum(2 * np.array(pulses.widths), 0.3))
    start = rv.Optimizer(bounds, method=rv.QuantumReal(pulses=wider), seed=1).ask()
    reach = np.abs(start - np.tile(wider.centres, (20, 1))) / np.tile(wider.widths, (20, 1))
    assert 0.45 < reach.max() <= 0.5

    with pytest.raises(ValueError, match="pulses has 3 variables"):
        rv.Optimizer([(0, 1)], method=rv.QuantumReal(pulses=pulses))
    with pytest.raises(ValueError, match="not from qiea-real"):
        rv.Pulses.of(rv.minimize(bowl, BOX, method="de", max_evals=10))
