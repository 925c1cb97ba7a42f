"""Reading saved networks."""

from typing import Any

from revoada import _checks
from revoada._storage.atomic import PathLike
from revoada._storage.documents import read_document
from revoada.neural._perceptron import Perceptron
from revoada.neural._recurrent import RecurrentNetwork


def load(path: PathLike) -> Perceptron | RecurrentNetwork:
    """The network in a file of `save`."""
    with read_document(path, "network", 1) as saved:
        if _checks.choice("kind", saved["kind"], ("perceptron", "recurrent")) == "recurrent":
            return RecurrentNetwork(saved["weights"], saved["outputs"])
        return perceptron_of(saved)


def perceptron_of(saved: dict[str, Any]) -> Perceptron:
    return Perceptron(saved["layers"], saved["activation"], list(saved["weights"]))
