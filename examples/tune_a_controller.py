"""Tune a PID controller on a simulated plant with a delay, keeping its overshoot under 5%."""

import numpy as np

import revoada as rv


def step_response(gains):
    (p, i, d), outputs, controls, integral = gains, [0.0, 0.0], [0.0] * 4, 0.0
    for _ in range(120):
        integral += 1 - outputs[-1]
        controls.append(
            min(max(p * (1 - outputs[-1]) + i * integral - d * (outputs[-1] - outputs[-2]), -3), 3)
        )
        outputs.append(1.7 * outputs[-1] - 0.72 * outputs[-2] + 0.02 * controls[-4])
    return np.array(outputs)


result = rv.minimize(
    lambda gains: np.abs(step_response(gains) - 1).sum(),
    {"p": (0, 10), "i": (0, 2), "d": (0, 30)},
    constraints=lambda gains: step_response(gains).max() - 1.05,
    max_evals=2000,
    seed=0,
)
print(f"gains {result.x.round(3)}, integrated error {result.fun:.3f}")
