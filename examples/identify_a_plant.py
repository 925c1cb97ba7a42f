"""
Identify a plant
================

From noisy measurements of a valve and a flow, `identify` finds which terms the plant's equation has
as well as their parameters. We then test the model on samples that it has not seen.
"""

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv

generator = np.random.default_rng(0)
plant = rv.sysid.Narmax("y[k-1] + y[k-2] + u[k-1] + u[k-2]**3").with_parameters(
    [1.2, -0.5, 0.4, 0.3]
)
u = generator.uniform(-1, 1, 800)
y = plant.simulate(u, [0, 0]) + generator.normal(0, 0.05, 800)

model = rv.sysid.identify(u[:500], y[:500], seed=0).named("valve", "flow")
errors = model.simulate(u[500:], y[500:510]) - y[500:]
print(model, f"free-run error {errors.std():.3f}, with noise of 0.05", sep="\n")

model.plot(u[500:650], y[500:650])
plt.show()
