"""
Fit an epidemic
===============

In 1978, influenza swept through an English boarding school of 763 boys. From the number who were in
bed each day, we estimate how fast it spread and how long it lasted. The counts are from the British
Medical Journal of 4 March 1978, as De Vries and others (2006) read them from its figure.
"""

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv

days = np.arange(1, 15)
in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]

school = rv.ODE({"well": "-spread*well*ill/763", "ill": "spread*well*ill/763 - recovery*ill"})
bounds = {"spread": (0, 100), "recovery": (0, 100)}
fit = rv.fit_ode(school, days, {"ill": in_bed}, bounds, {"well": 762, "ill": 1}, t0=0, seed=0)
print(fit)
print(f"\nAt first, each case caused {fit.params['spread'] / fit.params['recovery']:.1f} more.")

fit.plot()
plt.show()
