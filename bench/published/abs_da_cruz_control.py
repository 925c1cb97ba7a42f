"""Abs da Cruz (2007): evolved recurrent networks on the mountain car and the pole."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import revoada as rv
from common import print_header, print_row, run_count
from revoada.neural import CartPole, MountainCar, evolve

RATES = {"recombination_rate": 0.5, "update_rate": 0.5}
THESIS_CAR = {
    "task": MountainCar([[-1.2, 0], [-0.5, 0]]),
    "method": rv.QuantumReal(quantum=3, population=6, gap=3, interval=5, **RATES),
    "patience": 2,
    "max_evals": 6 + 3 * 200,
}

runs = run_count(__doc__, 50)
unseen = MountainCar(1000, max_steps=1000, seed=1)
print_header(
    "Mountain car: mean steps from 1,000 other starts, ours / published",
    "Settings",
    "Median run",
    "Worst run",
)
for label, settings, count in [
    ("The thesis's", THESIS_CAR, runs),
    ("Default", {"task": MountainCar()}, 1 + runs // 6),
]:
    steps = [unseen.loss(evolve(**settings, seed=seed).network) for seed in range(count)]
    print_row(f"{label}, {count} runs", (np.median(steps), 62), (max(steps), None))

print_header(
    f"Poles balanced for 100,000 steps, {runs} runs, ours / published",
    "Task, method",
    "Solved",
    "Mean evaluations",
)
for poles, method, published in [(1, "qiea-real", 210), (1, "cmaes", None), (2, "cmaes", None)]:

    def balance(seed, poles=poles, method=method):
        return evolve(CartPole(poles, seed=seed), method=method, patience=10, seed=seed).result

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(balance, range(runs)))
    solved = sum(result.stop_reason == "target" for result in results)
    print_row(
        f"{poles} pole(s), `{method}`",
        (solved, None),
        (np.mean([x.nfev for x in results]), published),
    )
