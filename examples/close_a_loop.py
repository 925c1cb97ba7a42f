"""Swing a pendulum to a set angle by feedback from estimated states. Only the angle is measured."""

import numpy as np

import revoada as rv

DT, GOAL = 0.02, 2.0
pendulum = rv.observers.System(
    states=["angle", "rate"],
    inputs=["torque"],
    f=["rate", "torque - g*sin(angle) - friction*rate"],
    h=["angle"],
    parameters={"g": 9.81, "friction": 0.2},
)
observer = rv.observers.SwarmObserver(pendulum, generations=30, seed=0)

noise, state, torque, states, estimates = np.random.default_rng(0), np.zeros(2), 0.0, [], []
for _ in range(200):
    angle, rate = estimate = observer.step(state[0] + noise.normal(0, 1e-3), torque, dt=DT)
    states.append(state)
    estimates.append(estimate)
    torque = 9.81 * np.sin(angle) + 9 * (GOAL - angle) - 5 * rate
    state = pendulum.simulate(state, torque, [0, DT]).x[-1]

print(f"final angle {state[0]:.3f} of {GOAL}")
times = DT * np.arange(len(states))
rv.observers.plot_estimates(times, estimates, states, names=pendulum.states).figure.savefig(
    "loop.png"
)
