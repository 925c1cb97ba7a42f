"""A perceptron's gradient, and training to the same error, beside scikit-learn."""

import warnings

import numpy as np
from sklearn.neural_network import MLPRegressor
from statsmodels.datasets import sunspots

import revoada as rv
from timing import nanoseconds_each, print_header, print_row


def sunspot_windows():
    """Ten years to the next, 230 samples, scaled by the largest count."""
    series = sunspots.load_pandas().data.SUNACTIVITY.to_numpy()[:240]
    windows = np.lib.stride_tricks.sliding_window_view(series / series.max(), 11)
    return windows[:, :10].copy(), windows[:, 10].copy()


def peer(hidden, iterations, seed=0):
    settings = {"activation": "tanh", "solver": "lbfgs", "alpha": 0, "tol": 0}
    return MLPRegressor(
        hidden_layer_sizes=(hidden,), max_iter=iterations, random_state=seed, **settings
    )


def gradients():
    X, y = np.split(np.random.default_rng(0).normal(size=(1000, 6)), [4], axis=1)
    X, y = X.copy(), y.copy()
    theirs, network = peer(20, 1).fit(X, y), rv.neural.Perceptron((4, 20, 2), seed=0)
    room = (
        [X, None, None],
        [None, None],
        *([np.empty_like(x) for x in xs] for xs in (theirs.coefs_, theirs.intercepts_)),
    )
    loss, weights = network.loss(X, y), network.weights
    return {
        "peer": lambda _: bool(theirs._backprop(X, y, None, *room)),
        "ours": lambda _: bool(len(loss.gradient(weights))),
    }


def trainings():
    """Ours gets as many epochs as it needs to reach the error of the peer's 200, from each seed."""
    (X, y), epochs = sunspot_windows(), []
    for seed in range(5):
        goal = np.mean((peer(12, 200, seed).fit(X, y).predict(X) - y) ** 2) / y.var()
        curve = rv.neural.MLPRegressor(12, max_iter=5000, random_state=seed).fit(X, y).loss_curve_
        epochs.append(1 + np.flatnonzero(np.array(curve) <= goal)[0])
    return {
        "peer": lambda _: len([peer(12, 200, seed).fit(X, y) for seed in range(5)]),
        "ours": lambda _: len(
            [
                rv.neural.MLPRegressor(12, max_iter=n, random_state=seed).fit(X, y)
                for seed, n in enumerate(epochs)
            ]
        ),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_header("Work", "scikit-learn, µs", "Revoada, µs", "Ratio")
    for title, contenders in [
        ("Gradient, 4-20-2, 1,000 samples", gradients()),
        ("Sunspots, 10-12-1, to the same error", trainings()),
    ]:
        theirs, ours = nanoseconds_each(contenders, 7).values()
        print_row(title, f"{theirs / 1000:,.0f}", f"{ours / 1000:,.0f}", f"{theirs / ours:.1f}")
