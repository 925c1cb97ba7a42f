"""
Fit a spectrum
==============

This made-up spectrum has two overlapping peaks and a weak third one, on a sloping background. The
fit has eleven parameters, and needs a guess for none of them. The counts have Poisson noise, which
`sigma` accounts for.
"""

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv

x = np.linspace(400, 700, 300)
peaks = [(900, 486, 9), (500, 505, 7), (120, 640, 5)]
light = 200 - 0.2 * x + sum(a * np.exp(-(((x - m) / w) ** 2)) for a, m, w in peaks)
counts = np.random.default_rng(0).poisson(light)

model = "b + slope*x + " + " + ".join(f"a{k}*exp(-((x - m{k})/w{k})**2)" for k in (1, 2, 3))
fit = rv.fit_curve(model, {"x": x}, counts, sigma=np.sqrt(counts), absolute_sigma=True, seed=0)
for name in sorted(["m1", "m2", "m3"], key=fit.params.get):
    print(f"a peak at {fit.params[name]:.2f} +- {fit.stderr[name]:.2f} nm")

fit.plot()
plt.show()
