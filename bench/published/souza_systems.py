"""The two systems of Souza (2014), simulated in plain Python."""

import numpy as np
from scipy.signal import lfilter

import revoada as rv

RATIONAL = rv.sysid.Narmax("y[k-1]*y[k-2] + u[k-1]", denominator="1 + y[k-1]**2 + u[k-1]**2")
POLYNOMIAL = rv.sysid.Narmax("y[k-2] + u[k-1] + y[k-2]*u[k-1]")


def rational(seed, samples=1000, noise=0.1):
    generator = np.random.default_rng(seed)
    u, w = generator.uniform(-1, 1, samples).tolist(), [0.0, 0.0]
    for k in range(2, samples):
        w.append((0.3 * w[-1] * w[-2] + 0.7 * u[k - 1]) / (1 + w[-1] ** 2 + u[k - 1] ** 2))
    return np.array(u), w + generator.normal(0, noise, samples)


def polynomial(seed, samples=300, noise=0.05, stable=True):
    """As published, noise of variance 0.25 drives the input's filter, and the output explodes."""
    generator = np.random.default_rng(seed)
    u = lfilter([1], np.poly([0.9, 0.95]), generator.normal(0, 0.5, samples))
    u, w = (0.5 * u / u.std() if stable else u).tolist(), [0.0, 0.0]
    for k in range(2, samples):
        w.append(0.75 * w[-2] + 0.25 * u[k - 1] - 0.2 * w[-2] * u[k - 1])
    return np.array(u), w + generator.normal(0, noise, samples)
