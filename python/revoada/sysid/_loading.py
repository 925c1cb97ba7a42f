"""`load`."""

from revoada._storage.atomic import PathLike
from revoada.sysid._fitted import FittedNarmax
from revoada.sysid._hidden.fitted import FORMAT, FittedHidden
from revoada.sysid._model import FittedModel


def load(path: PathLike) -> FittedModel:
    """Read a file of a model's `save`."""
    return FittedHidden.load(path) if FORMAT.is_of(path) else FittedNarmax.load(path)
