"""
Control a pendulum from estimated states
========================================

A controller needs a pendulum's angle and its speed, but only the angle is measured, and with noise.
An observer estimates both at each step, and the controller swings the pendulum up to a set angle.
"""

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv

STEP, GOAL, NOISE = 0.02, 2.0, 0.05
rates = {"angle": "speed", "speed": "torque - 9.81*sin(angle) - 0.2*speed"}
pendulum = rv.ODE(rates, inputs=["torque"])
sensed = rv.ODE(rates, inputs=["torque"], outputs={"reading": "angle"})
observer = rv.observers.HorizonObserver(sensed, noise=NOISE, seed=0)

rng, state, torque, states, estimates = np.random.default_rng(0), [0.5, 0], 0.0, [], []
for k in range(200):
    angle, speed = observer.step(rng.normal(state[0], NOISE), torque, t=k * STEP)
    states.append(state)
    estimates.append([angle, speed])
    run = pendulum.simulate([0, STEP], state, {}, {"torque": torque})
    state = [run["angle"][-1], run["speed"][-1]]
    torque = 9.81 * np.sin(angle) + 9 * (GOAL - angle) - 5 * speed

print(f"The final angle is {state[0]:.2f}, and the goal was {GOAL}.")
rv.observers.plot_estimates(STEP * np.arange(200), estimates, states, names=observer.states)
plt.show()
