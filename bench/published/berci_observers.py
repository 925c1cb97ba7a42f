"""Berci (2008), chapters 5 and 6: the state errors of the four observers on his example plant."""

from functools import partial

import numpy as np

from common import print_header, print_row, run_count
from revoada.observers import (
    AdaptiveNeuralObserver,
    EvolutionaryObserver,
    NeuralObserver,
    SwarmObserver,
    System,
)

PLANT = System(["x1", "x2"], ["u"], f=["x1**2 - x2 - u", "x1*x2 - 2*x1**2"], h=["x1"])
WAVE = PLANT.simulate([0, 0], "2 + 0.3*sin(t)", np.linspace(0, 10, 201))


def state_error(observer, run, part=slice(None)):
    return np.mean(np.sum((observer.estimate(run.ye, run.u) - run.x) ** 2, axis=1)[part])


def neural_errors(seeds, **settings):
    *steps, validation = (PLANT.simulate([0, 0], u, np.linspace(0, 3, 61)) for u in (1, 2, 3, 1.5))
    x, u = np.vstack([run.x for run in steps]), np.vstack([run.u for run in steps])
    return [
        state_error(NeuralObserver(PLANT, seed=seed, **settings).fit(x, u), validation)
        for seed in seeds
    ]


if __name__ == "__main__":
    seeds = range(run_count(__doc__, 10))
    print_header(
        f"Neural observer, medians of {len(seeds)}, ours / published",
        "Hidden units",
        "As in the thesis",
        "Default",
    )
    for hidden, published in [(4, 2.79e-5), (8, 1.05e-5)]:
        found = (
            neural_errors(seeds, hidden=hidden, **x)
            for x in ({"trainer": "fletcher-reeves", "fill": 0}, {})
        )
        print_row(str(hidden), *((np.median(errors), published) for errors in found))

    print_header(
        "Adaptive observer, by quarter of the run", "Runs", "First", "Second", "Third", "Last"
    )
    quarters = [slice(50 * i, 50 * i + 51) for i in range(4)]
    errors = [
        [state_error(AdaptiveNeuralObserver(PLANT, seed=seed), WAVE, part) for part in quarters]
        for seed in seeds
    ]
    for label, summary in [("Median", np.median), ("Worst", np.max)]:
        print_row(label, *((x, None) for x in summary(errors, axis=0)))

    print_header(
        "Search observers, worst run",
        "Population, generations, side",
        "Evolutionary",
        "Swarm",
        "Swarm, inertia 1",
    )
    kinds = EvolutionaryObserver, SwarmObserver, partial(SwarmObserver, method="pso-modulated")
    for population, generations, side in [(10, 10, 1), (10, 100, 1), (10, 10, 0.1), (100, 10, 1)]:
        settings = {"population": population, "generations": generations, "side": side}
        errors = (
            [state_error(kind(PLANT, seed=seed, **settings), WAVE) for seed in seeds]
            for kind in kinds
        )
        print_row(f"{population}, {generations}, {side}", *((max(x), None) for x in errors))
