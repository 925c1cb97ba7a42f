"""Synthetic plants for identification. Each gives a training record, and a clean test record."""

from functools import partial

import numpy as np
from scipy import signal


def _input(rng, count, hold=1, smooth=0.0):
    steps = np.repeat(rng.uniform(-1.7, 1.7, count // hold + 1), hold)[:count]
    u = signal.lfilter([1], np.poly([smooth] * 2), steps)
    return u / u.std()


def _binary(rng, count):
    return np.repeat(rng.choice([-1.0, 1.0], count), rng.integers(2, 8, count))[:count]


def _noise(rng, count, pole=0.0):
    noise = signal.lfilter([1], [1, -pole], rng.normal(size=count))
    return noise / noise.std()


def _filter(rng, pairs, radii, delay=1, zeros=1, angles=(0.15, 1.0)):
    """A random one, of unit gain for white noise."""
    poles = rng.uniform(*radii, pairs) * np.exp(1j * rng.uniform(*angles, pairs))
    a = np.poly([*poles, *poles.conj()]).real
    b = np.append(np.zeros(delay), np.poly(rng.uniform(-0.9, 0.5, zeros)))
    return partial(signal.lfilter, b / np.linalg.norm(signal.lfilter(b, a, np.eye(1, 999)[0])), a)


def _lags(rng, delay):
    a = np.poly([rng.uniform(0.6, 0.85), rng.uniform(0.2, 0.6)])
    b = np.append(np.zeros(delay), rng.uniform(0.2, 1, 3))
    return partial(signal.lfilter, b * a.sum() / b.sum(), a)


def _recursion(step):
    def run(u):
        y = np.zeros(len(u))
        for k in range(2, len(u)):
            y[k] = step(y[k - 1], y[k - 2], u[k - 1], u[k - 2])
        return y

    return run


def _tanks(u):
    upper, lower, y = 1.0, 1.0, []
    for flow in 1 + 0.45 * u:
        y.append(lower)
        lower = max(lower + 0.12 * (np.sqrt(upper) - np.sqrt(lower)), 0)
        upper = np.clip(upper + 0.15 * (flow - np.sqrt(upper)), 0, 1.7)
    return np.array(y)


def _records(rng, plant, draw, count, level, pole=0.0):
    """The test record's first samples carry noise too, since they start the run."""
    records = []
    for length in (count, 2000):
        u = draw(rng, length + 200)
        clean = plant(u)[200:]
        size = records[0][2].std() if records else clean.std()
        noise = 0.9 * _noise(rng, length, pole) + 0.44 * _noise(rng, length)
        records.append((u[200:], clean + level * size * noise, clean))
    return records[0][:2], records[1]


def heater(rng):
    """Nearly linear, with a dead time and a slow drift."""
    linear = _lags(rng, rng.integers(1, 5))
    return _records(rng, lambda u: 5 + (y := linear(u)) + 0.02 * y**2, _binary, 500, 0.1, 0.95)


def furnace(rng):
    """A short record with a smooth input."""
    return _records(rng, _lags(rng, 3), partial(_input, smooth=0.7), 150, 0.12, 0.8)


def resonance(rng):
    return _records(rng, _filter(rng, 1, (0.97, 0.995)), _input, 400, 0.1)


def two_resonances(rng):
    return _records(rng, _filter(rng, 2, (0.95, 0.99), zeros=2), _input, 600, 0.05, 0.6)


def long_delay(rng):
    return _records(rng, _lags(rng, rng.integers(15, 40)), partial(_input, hold=5), 1000, 0.1)


def hammerstein(rng):
    linear = _filter(rng, 1, (0.7, 0.95))
    return _records(rng, lambda u: linear(u - np.clip(u, -0.5, 0.3)), _input, 1000, 0.03)


def wiener(rng):
    linear = _filter(rng, 1, (0.7, 0.95))
    return _records(rng, lambda u: np.tanh(linear(u) + 0.4), _input, 1000, 0.03, 0.5)


def wiener_hammerstein(rng):
    first, last = _filter(rng, 1, (0.6, 0.9)), _filter(rng, 1, (0.6, 0.9), delay=0)
    return _records(rng, lambda u: last(np.logaddexp(0, 3 * first(u))), _input, 2000, 0.02)


def rational(rng):
    """Zhu's (2005)."""
    plant = _recursion(lambda a, b, u, _: (0.3 * a * b + 0.7 * u) / (1 + a * a + u * u))
    return _records(rng, plant, _input, 1000, 0.05)


def duffing(rng):
    plant = _recursion(lambda a, b, u, _: 1.6 * a - 0.9 * b - 0.02 * a**3 + 0.2 * u)
    return _records(rng, plant, _input, 1000, 0.05)


def pendulum(rng):
    plant = _recursion(lambda a, b, u, _: 1.8 * a - 0.8 * b - 0.25 * np.sin(a) + 0.11 * u)
    return _records(rng, plant, partial(_input, hold=3), 1000, 0.03)


def tanks(rng):
    return _records(rng, _tanks, partial(_input, hold=25), 1000, 0.02, 0.8)


NEARLY_LINEAR = [heater, furnace, resonance, two_resonances, long_delay]
NONLINEAR = [hammerstein, wiener, wiener_hammerstein, rational, duffing, pendulum, tanks]
