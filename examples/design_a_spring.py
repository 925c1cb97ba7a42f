"""
Design a spring under constraints
=================================

This classic problem asks for the lightest coil spring that deflects enough, does not yield or
surge, and fits its space. The number of coils must be whole, and the lengths are in inches.
"""

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv

LIMITS = ["deflection", "shear stress", "surge", "outer diameter"]


def spring(wire, coil, turns):
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    limits = [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]
    return rv.Outcome((turns + 2) * coil * wire**2, constraints=limits)


space = {"wire": rv.Real(0.05, 0.2), "coil": rv.Real(0.25, 1.3), "turns": rv.Integer(2, 15)}
result = rv.minimize(spring, space, max_evals=3000, seed=0)
print(result)

# A limit with no margin left is one that decides the design.
margins = -np.array(spring(**result.params).constraints)
plt.bar_label(plt.bar(LIMITS, margins), fmt="%.2f")
plt.ylabel("Margin")
plt.show()
