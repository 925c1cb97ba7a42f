import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import revoada as rv
from revoada._base.seeds import key_of

MASK = 2**64 - 1


def split_mix(start, position):
    z = (start + (position + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & MASK
    return z ^ (z >> 31)


def xoshiro256_plus(s):
    while True:
        yield (((s[0] + s[3]) & MASK) >> 12) / 2**52
        shifted = (s[1] << 17) & MASK
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = ((s[3] << 45) | (s[3] >> 19)) & MASK


def test_it_is_eight_interleaved_xoshiro_streams_seeded_through_numpy():
    key = [split_mix(int(w), 0) for w in np.random.SeedSequence(7).generate_state(4, np.uint64)]
    streams = [
        xoshiro256_plus([split_mix(key[word], 8 * word + stream) for word in range(4)])
        for stream in range(8)
    ]
    expected = [next(streams[i % 8]) for i in range(3001)]
    assert rv.random.Uniform().sample(3001, seed=7).tolist() == expected


def test_draws_are_uniform_and_uncorrelated_across_lags_sites_and_seeds():
    draws = rv.random.Uniform().sample(200_000, seed=0)
    assert stats.kstest(draws, "uniform").pvalue > 0.01
    others = [np.roll(draws, lag) for lag in range(1, 17)]
    others += [rv.random.Uniform().sample(200_000, seed=1)]
    others += [rv.random.Uniform().sample(200_000, seed=0, site="init")]
    assert max(abs(np.corrcoef(draws, other)[0, 1]) for other in others) < 0.01


@given(st.integers(0, 2**65))
def test_keys_are_those_of_numpys_seed_sequence(seed):
    assert key_of(seed) == np.random.SeedSequence(seed).generate_state(4, np.uint64).tolist()
