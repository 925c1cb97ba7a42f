"""
Compile a simulation
====================

We tune a PID controller for a plant with a delay and a valve that saturates. The simulation is an
ordinary Python loop, and `compile=True` lets the search run it 50,000 times in a moment.
"""

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv


def step_response(p, i, d):
    outputs, controls, integral = [0.0, 0.0], [0.0] * 4, 0.0
    for _ in range(120):
        error = 1 - outputs[-1]
        integral += error
        wanted = p * error + i * integral - d * (outputs[-1] - outputs[-2])
        controls.append(np.clip(wanted, -3, 3))
        outputs.append(1.7 * outputs[-1] - 0.72 * outputs[-2] + 0.02 * controls[-4])
    return np.array(outputs)


def tracking(p, i, d):
    """The integrated error, with at most 5% of overshoot."""
    response = step_response(p, i, d)
    return rv.Outcome(np.abs(response - 1).sum(), constraints=[response.max() - 1.05])


gains = {"p": rv.Real(0, 10), "i": rv.Real(0, 2), "d": rv.Real(0, 30)}
result = rv.minimize(tracking, gains, compile=True, max_evals=50_000, seed=0)
print(result)

plt.plot(step_response(p=1, i=0.15, d=0), label="A first guess")
plt.plot(step_response(**result.params), label="Tuned")
plt.axhline(1, color="0.6", linestyle=":")
plt.gca().set(xlabel="Sample", ylabel="Output")
plt.legend()
plt.show()
