"""Reading saved networks."""

from typing import Any

from revoada._base import checks
from revoada._storage.atomic import PathLike
from revoada.neural._perceptron import NETWORK_FORMAT, Perceptron
from revoada.neural._recurrent import RecurrentNetwork


def load(path: PathLike) -> Perceptron | RecurrentNetwork:
    """The network in a file of `save`."""
    with NETWORK_FORMAT.read(path) as saved:
        if checks.choice("kind", saved["kind"], ("perceptron", "recurrent")) == "recurrent":
            return RecurrentNetwork(saved["weights"], saved["outputs"])
        return perceptron_of(saved)


def perceptron_of(saved: dict[str, Any]) -> Perceptron:
    return Perceptron(saved["layers"], saved["activation"], list(saved["weights"]))
