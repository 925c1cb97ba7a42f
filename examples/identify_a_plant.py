"""Find a plant's equation from noisy measurements, and test it on a record that it has not seen."""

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
