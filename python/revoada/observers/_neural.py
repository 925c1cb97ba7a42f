"""Observers that learn the inverse map."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from revoada import _core
from revoada._base import arrays, checks
from revoada._base.arrays import Floats
from revoada._base.seeds import resolve_seed
from revoada._formula.derivatives import gradient
from revoada._formula.graph import Graph
from revoada._formula.tape import compile_tape
from revoada._methods.base import Method
from revoada._model.problem import picklable_state
from revoada._storage.atomic import PathLike
from revoada._storage.documents import DocumentFormat
from revoada.neural._files import perceptron_of
from revoada.neural._perceptron import Perceptron, centre_and_spread
from revoada.neural._searching import StepSearch
from revoada.neural._training import train
from revoada.observers._observer import Observer
from revoada.observers._system import System

_FORMAT = DocumentFormat("observer", 1)


class _NetworkObserver(Observer):
    network: Perceptron | None = None

    def _begin(self, hidden: int | Sequence[int], seed: int | None) -> None:
        self._hidden, self.seed = np.ravel(hidden).tolist(), resolve_seed(seed)
        layers = (self._count + len(self.system.u_columns), *self._hidden, self._count)
        self._untrained = Perceptron(layers, seed=self.seed)

    def _trained(self) -> Perceptron:
        if self.network is None:
            raise ValueError("this observer is not trained yet: call fit first")
        return self.network

    def _invert(self, data: Floats) -> Floats:
        usable = np.isfinite(data).all(axis=1, keepdims=True)
        data = np.where(usable, data, np.nan)
        states = self._trained()._mapping(data)
        gaps = (
            self.system._values(np.hstack([states, data[:, self._count :]]))[:, self._rows]
            - data[:, : self._count]
        )
        return np.column_stack([states, np.einsum("ij,ij->i", gaps, gaps)])

    def _arguments(self) -> dict[str, Any]:
        return {
            "hidden": self._hidden,
            "seed": self.seed,
            "tolerance": self._tolerance,
            "window": self._window,
        }

    def save(self, path: PathLike) -> None:
        """Write the system, the settings and the network as JSON."""
        content = {
            "kind": type(self).__name__,
            "system": self.system._description(),
            "rows": self._rows,
        }
        learned = {"arguments": self._arguments(), "network": self._trained()._document()}
        _FORMAT.write(path, content | learned)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file of `save`."""
        observer = load(path)
        if not isinstance(observer, cls):
            raise ValueError(f"{path} holds a {type(observer).__name__}")
        return observer


class NeuralObserver(_NetworkObserver):
    """A network that is trained beforehand on known states (Berci 2008).

    Args:
        hidden: Units in each hidden layer.
        trainer: One of `revoada.neural.TRAINERS`. The thesis uses "fletcher-reeves".
        fill: For each sample given, this many more are drawn between the samples. The map labels
            them for free, and they keep the network true between the training runs.
        tolerance: Of the residual, for `flagged`.
        window: Of the fits that estimate derivatives.
    """

    def __init__(
        self,
        system: System,
        *,
        hidden: int | Sequence[int] = 8,
        trainer: str | Method = "levenberg-marquardt",
        epochs: int = 200,
        fill: float = 2.0,
        tolerance: float = 1e-3,
        window: int | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(system, tolerance, window)
        self._begin(hidden, seed)
        self._fill = checks.real("fill", fill, at_least=0, at_most=100)
        self._trainer, self._epochs = trainer, checks.whole("epochs", epochs, at_least=1)

    def fit(self, x: ArrayLike, u: ArrayLike | None = None) -> Self:
        """Train on states and inputs that cover where the plant will go: simulated, or just
        drawn."""
        given = self.system._with_inputs(arrays.table("x", x, self._count), u)
        generator, count = np.random.default_rng(self.seed), int(self._fill * len(given))
        first, second = given[generator.integers(len(given), size=(2, count))]
        points = np.vstack([given, first + generator.random((count, 1)) * (second - first)])
        data = np.hstack([self.system._values(points)[:, self._rows], points[:, self._count :]])
        arrays.finite_floats("the map at x", data[: len(given)])
        usable = np.isfinite(data).all(axis=1)
        data, states = data[usable], points[usable, : self._count]
        scalings = centre_and_spread(data), centre_and_spread(states)
        inputs, targets = (
            (table - centre) / spread
            for table, (centre, spread) in zip((data, states), scalings, strict=True)
        )
        loss = self._untrained.loss(inputs, targets)
        weights = train(
            loss, self._untrained.weights, self._trainer, self._epochs, seed=self.seed
        ).weights
        self.network = self._untrained.with_weights(weights)._unscaled(*scalings)
        return self

    def _arguments(self) -> dict[str, Any]:
        named = {"trainer": self._trainer} if isinstance(self._trainer, str) else {}
        return super()._arguments() | named | {"epochs": self._epochs, "fill": self._fill}


class AdaptiveNeuralObserver(_NetworkObserver):
    """A network that learns as it runs, from the residual alone, by particle gradient (Berci 2008).

    Args:
        hidden: Units in each hidden layer. The signals should be of about unit size.
        buffer: How many of the latest samples it trains on.
        every: Samples between epochs.
        population: Of each epoch's swarm.
        generations: Likewise.
        background: Train in a thread, so that no estimate waits. Results then depend on timing.
        tolerance: Of the residual, for `flagged`.
        window: Of the fits that estimate derivatives.
    """

    def __init__(
        self,
        system: System,
        *,
        hidden: int | Sequence[int] = 8,
        buffer: int = 64,
        every: int = 1,
        population: int = 40,
        generations: int = 30,
        background: bool = False,
        tolerance: float = 1e-3,
        window: int | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(system, tolerance, window)
        self._begin(hidden, seed)
        self._buffer: deque[Floats] = deque(
            maxlen=checks.whole("buffer", buffer, at_least=1, at_most=100_000)
        )
        self._every, self._background = (
            checks.whole("every", every, at_least=1),
            checks.flag("background", background),
        )
        self._search = StepSearch("particle-gradient", population, generations, self.seed)
        self._swarm = {"population": int(population), "generations": int(generations)}
        self.network, self.epochs, self._seen = self._untrained, 0, 0
        self._thread: threading.Thread | None = None

        graph, names = Graph(), [f"x {j}" for j in range(self._count)]
        residual, data = system._residual(graph, [graph.variable(name) for name in names])
        self._tape = compile_tape(
            graph, [*names, *data], [residual, *gradient(graph, residual, names)]
        )

    def _invert(self, data: Floats) -> Floats:
        found = np.empty((len(data), self._count + 1))
        for k, row in enumerate(data):
            if np.isfinite(row).all():
                self._take(row.copy())
            found[k] = super()._invert(row[None])
        return found

    def _take(self, row: Floats) -> None:
        self._buffer.append(row)
        self._seen += 1
        if (self._seen - 1) % self._every:
            return
        if not self._background:
            self._train(np.array(self._buffer))
        elif not (self._thread and self._thread.is_alive()):
            # A thread for each epoch, so that none outlives the stream and nothing needs closing.
            self._thread = threading.Thread(target=self._train, args=(np.array(self._buffer),))
            self._thread.start()

    def wait(self) -> None:
        """Return once any epoch in the background has ended."""
        if self._thread:
            self._thread.join()

    def _train(self, samples: Floats) -> None:
        network = self._trained()
        loss = _core.native_objective(
            "perceptron", self._tape | network._shape() | {"samples": samples}
        )
        value, slopes = _core.value_and_gradient(loss, network.weights)
        # A cube much larger than the error would waste the swarm's few generations on shrinking.
        side = min(1.0, max(value, 1e-12) ** 0.5) if np.isfinite(value) else 1.0
        self.network = network.with_weights(
            self._search.epoch(loss, network.weights, slopes, side)[0]
        )
        self.epochs += 1

    def _arguments(self) -> dict[str, Any]:
        own = {"buffer": self._buffer.maxlen, "every": self._every, "background": self._background}
        return super()._arguments() | own | self._swarm

    def __getstate__(self) -> dict[str, Any]:
        return picklable_state(self) | {"_thread": None}


def load(path: PathLike) -> NeuralObserver | AdaptiveNeuralObserver:
    """The trained observer in a file of `save`."""
    kinds = {kind.__name__: kind for kind in (NeuralObserver, AdaptiveNeuralObserver)}
    with _FORMAT.read(path) as saved:
        system = System(**saved["system"])
        rows = tuple(
            checks.whole("a row", row, at_most=len(system.ye_columns) - 1) for row in saved["rows"]
        )
        system.rows = (
            rows  # Those that the network was trained on, whatever a later release would pick.
        )
        observer: NeuralObserver | AdaptiveNeuralObserver = kinds[saved["kind"]](
            system, **saved["arguments"]
        )
        observer.network = perceptron_of(saved["network"])
        if observer.network.layers != observer._untrained.layers or len(rows) != len(system.states):
            raise ValueError("its network does not fit its system")
        return observer
