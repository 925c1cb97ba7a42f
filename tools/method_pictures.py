"""Draws the pictures of `docs/methods`: each method early, midway and late in a run."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv

FOLDER = Path(__file__).parents[1] / "docs" / "images" / "methods"
METHODS = ("auto", "cmaes", "jde", "pso", "ga", "gwo", "sca", "cuckoo", "qiea-real")
BUDGET, SHARES = 1500, (0.06, 0.25, 0.9)
SHOWN = 60  # The latest so many points.


def valley(x, y):
    """A rippled valley at an angle, with its lowest point at (2, 1)."""
    along, across = 0.8 * (x - 2) + 0.6 * (y - 1), 0.6 * (x - 2) - 0.8 * (y - 1)
    return 0.25 * along**2 + 1.5 * across**2 + 2 - np.cos(3 * along) - np.cos(3 * across)


def panels():
    return plt.subplots(1, 3, figsize=(9, 3.4), layout="constrained", sharey=True)[1]


def save(name):
    plt.savefig(FOLDER / f"{name}.png", dpi=80)
    plt.close()


def draw_search(method):
    optimizer, points = rv.Optimizer([(-5, 5)] * 2, method=method, max_evals=BUDGET, seed=2), []
    while not optimizer.done:
        points.extend(batch := optimizer.ask())
        optimizer.tell(valley(*batch.T))
    grid = np.meshgrid(*[np.linspace(-5, 5, 150)] * 2)
    for ax, share in zip(panels(), SHARES, strict=True):
        end = int(share * BUDGET)
        ax.contourf(*grid, np.log1p(valley(*grid)), 10, cmap="Blues_r")
        ax.plot(2, 1, "*", color="white", markersize=15)
        ax.plot(*np.transpose(points[end - SHOWN : end]), "o", color="orange", mec="black", ms=4)
        ax.set(
            title=f"Evaluations {end - SHOWN + 1} to {end}", xticks=[], yticks=[], aspect="equal"
        )
    save(method)


def draw_layers():
    problem = rv.problems.get("zdt1", 6)
    for ax, count in zip(panels(), (2, 10, 60), strict=True):
        front = rv.pareto(problem, method="nsga2", size=40, max_generations=count, seed=0)
        values = front.population_values
        is_beaten = (values[:, None] > values).all(axis=2).any(axis=1)
        ax.plot(*values[is_beaten].T, "o", color="0.7", label="Later layers")
        ax.plot(*values[~is_beaten].T, "o", color="orange", mec="black", label="First layer")
        ax.set(title=f"Generation {count}", xlabel="First objective", xlim=(-0.03, 1.03))
    ax.legend()
    ax.figure.axes[0].set_ylabel("Second objective")
    save("nsga2")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in METHODS:
        draw_search(name)
    draw_layers()
