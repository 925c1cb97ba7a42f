"""Berci (2008): training errors of a direct swarm and of the evolved and particle gradients.
Five epochs of 30 generations, or 150 for the direct swarm.
His scaling of the sunspots is unknown."""

import numpy as np

import revoada as rv
from common import print_header, print_row, run_count
from networks import sunspot_windows

SQUARE, SUNSPOTS = (np.linspace(0, 1, 100), np.linspace(0, 1, 100) ** 2), sunspot_windows()
TRAINERS = {"pso-modulated": 150, "evolved-gradient": 5, "particle-gradient": 5}
ROWS = [
    ("x²", SQUARE, (1, 3, 1), 63, (1.3e-4, 2.4e-4, 3.2e-5)),
    ("x²", SQUARE, (1, 18, 1), 148, (1.0e-4, 2.9e-4, 8.1e-6)),
    ("Sunspots", SUNSPOTS, (10, 3, 1), 122, (0.0130, 0.0183, 0.0082)),
    ("Sunspots", SUNSPOTS, (10, 12, 1), 241, (0.0101, 0.0160, 0.0053)),
]


def mean_error(data, layers, population, trainer, runs):
    errors = []
    for seed in range(runs):
        network = rv.neural.Perceptron(layers, seed=seed)
        settings = {"population": population, "seed": seed}
        errors.append(
            rv.neural.train(
                network.loss(*data), network.weights, trainer, TRAINERS[trainer], **settings
            ).loss
        )
    return np.mean(errors)


if __name__ == "__main__":
    runs = run_count(__doc__, 30)
    print_header(f"Mean squared errors of {runs} runs, ours / published", "Task", *TRAINERS)
    for name, data, layers, population, published in ROWS:
        ours = [mean_error(data, layers, population, trainer, runs) for trainer in TRAINERS]
        print_row(f"{name}, {'-'.join(map(str, layers))}", *zip(ours, published, strict=True))
