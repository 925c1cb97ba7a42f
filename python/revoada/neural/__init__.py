"""Small neural networks: perceptrons and their trainers, and evolved recurrent networks."""

import typing as _typing

from revoada.neural._control import CartPole, Episode, MountainCar
from revoada.neural._environment import Environment
from revoada.neural._evolve import Evolution, evolve
from revoada.neural._files import load
from revoada.neural._forecast import Forecast
from revoada.neural._perceptron import Perceptron
from revoada.neural._recurrent import RecurrentNetwork
from revoada.neural._training import TRAINERS, Training, train

if _typing.TYPE_CHECKING:
    from revoada.neural._regressor import MLPRegressor
else:

    def __getattr__(name):
        """Only the estimator needs scikit-learn, which is slow to import."""
        if name != "MLPRegressor":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from revoada.neural._regressor import MLPRegressor

        return MLPRegressor


__all__ = [
    "TRAINERS",
    "CartPole",
    "Environment",
    "Episode",
    "Evolution",
    "Forecast",
    "MLPRegressor",
    "MountainCar",
    "Perceptron",
    "RecurrentNetwork",
    "Training",
    "evolve",
    "load",
    "train",
]
