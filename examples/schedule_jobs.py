"""
Schedule jobs on machines
=========================

Twelve jobs pass through four machines, in the same order on each. We search the 479 million orders
for the one that finishes soonest.
"""

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv

MINUTES = np.random.default_rng(3).integers(2, 20, (12, 4))  # For each job and machine.


def finishing_times(order):
    ends = np.zeros((len(order) + 1, MINUTES.shape[1] + 1))
    for place, job in enumerate(order, 1):
        for machine, minutes in enumerate(MINUTES[job], 1):
            ends[place, machine] = max(ends[place - 1, machine], ends[place, machine - 1]) + minutes
    return ends[1:, 1:]


def makespan(order):
    return finishing_times(order)[-1, -1]


result = rv.minimize(makespan, {"order": rv.Permutation(12)}, max_evals=5000, seed=0)
order = result.params["order"]
print(
    f"{makespan(range(12)):.0f} minutes as the jobs came, and {result.fun:.0f} in the order {order}"
)

_, ax = plt.subplots(figsize=(8, 3), layout="constrained")
for job, ends in zip(order, finishing_times(order), strict=True):
    bars = ax.barh(list("ABCD"), MINUTES[job], left=ends - MINUTES[job], color=plt.cm.Set3(job))
    ax.bar_label(bars, [job] * 4, label_type="center", fontsize="small")
ax.set(xlabel="Minutes", ylabel="Machine")
ax.invert_yaxis()
plt.show()
