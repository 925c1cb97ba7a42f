"""
Trade mass against stiffness
============================

A beam of 2 m carries 500 N at its end. The lighter it is, the more it sags, so there is a whole
front of best designs. Each material turns out to be best on one part of it.
"""

import matplotlib.pyplot as plt

import revoada as rv

MATERIALS = {"oak": (700, 11e9), "aluminium": (2700, 70e9), "steel": (7850, 210e9)}


def beam(material, width, depth):
    density, stiffness = MATERIALS[material]
    sag = 4 * 500 * 2**3 / (stiffness * width * depth**3)
    return rv.Outcome([density * width * depth * 2, 1000 * sag], constraints=[sag - 0.05])


space = {"material": rv.Choice(list(MATERIALS)), "width": (0.02, 0.1), "depth": (0.02, 0.1)}
front = rv.pareto(beam, space, objectives=["mass", "sag"], size=60, max_evals=5000, seed=0)
print(front.knee())

for material in MATERIALS:
    rows = [params["material"] == material for params in front.params]
    plt.loglog(*front.fun[rows].T, "o", label=material)
plt.gca().set(xlabel="Mass, kg", ylabel="Sag, mm")
plt.legend()
plt.show()
