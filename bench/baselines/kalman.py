"""The extended Kalman filter and the smoother of Rauch, Tung and Striebel, for many trials at once.

States have the shape (trials, n). `flow(x, k)` takes them from sample k to the next.
"""

import numpy as np


def runge_kutta(rates, x, dt, steps):
    h = dt / steps
    for _ in range(steps):
        a = rates(x)
        b = rates(x + h / 2 * a)
        c = rates(x + h / 2 * b)
        x = x + h / 6 * (a + 2 * b + 2 * c + rates(x + h * c))
    return x


def linearized(fun, x):
    """The values and the Jacobians, by complex steps."""
    values = fun(x + 1e-30j * np.eye(x.shape[1])[:, None])
    return values[0].real, values.imag.transpose(1, 2, 0) / 1e-30


def extended_filter(flow, outputs, y, guess, deviations, noise, process_noise):
    """Yields for each sample of `y`, which is (samples, trials, outputs): the estimate with its
    covariance, and the prediction from it with its covariance and the flow's Jacobian."""
    trials, n = y.shape[1], len(guess)
    x = np.tile(np.array(guess, float), (trials, 1))
    p = np.tile(np.eye(n) * np.square(deviations), (trials, 1, 1))
    r, q = np.eye(y.shape[2]) * np.square(noise), np.eye(n) * np.square(process_noise)
    for k, measured in enumerate(y):
        foreseen, c = linearized(outputs, x)
        c = c * ~np.isnan(measured)[..., None]
        gain = p @ c.swapaxes(1, 2) @ np.linalg.inv(c @ p @ c.swapaxes(1, 2) + r)
        x = x + (gain @ np.nan_to_num(measured - foreseen)[..., None])[..., 0]
        kept = np.eye(n) - gain @ c
        p = kept @ p @ kept.swapaxes(1, 2) + gain @ r @ gain.swapaxes(1, 2)
        later, a = linearized(lambda x, k=k: flow(x, k), x)
        later_p = a @ p @ a.swapaxes(1, 2) + q
        yield x, p, later, later_p, a
        x, p = later, later_p


def smoothed(steps):
    """The estimates and covariances given all the samples, from what the filter yields."""
    found = [steps[-1][:2]]
    for x, p, later, later_p, a in reversed(steps[:-1]):
        gain = p @ a.swapaxes(1, 2) @ np.linalg.inv(later_p)
        best, best_p = found[-1]
        x = x + (gain @ (best - later)[..., None])[..., 0]
        found.append((x, p + gain @ (best_p - later_p) @ gain.swapaxes(1, 2)))
    return [np.array(each) for each in zip(*reversed(found), strict=True)]
