"""Saving a run with its plan, and bringing both back."""

from typing import Any

from revoada import _core
from revoada._domain import make_domain
from revoada._methods.names import resolve_method
from revoada._plan import Plan
from revoada._seeds import resolve_seed
from revoada._stopping import checked_stop_settings
from revoada._storage import codec, container
from revoada._storage.atomic import PathLike
from revoada._storage.errors import damage_reported
from revoada._version import __version__
from revoada.random import _states


class SavedRun:
    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._header, self._fields = container.read(path)

    @staticmethod
    def write(path: PathLike, plan: Plan, run: _core.Run, identity: Any = None) -> None:
        sources = _states.user_sources(plan.method.random)
        positions = {id(source): position for position, source in enumerate(sources)}
        header = {
            "release": __version__,
            "identity": identity,
            "domain": codec.encode(plan.domain._asdict()),
            "method": codec.encode(plan.method, lambda source: positions[id(source)]),
            "sources": codec.encode([_states.get_state(source) for source in sources]),
            "stop": plan.stop,
            "seed": plan.seed,
            "maximize": plan.sign < 0,
        }
        container.write(path, header, run.save())

    @property
    def identity(self) -> Any:
        return self._header.get("identity")

    @property
    def seed(self) -> int:
        with damage_reported(self._path):
            return resolve_seed(int(self._header["seed"]))

    def _source_states(self) -> list[Any]:
        with damage_reported(self._path):
            return [(str(kind), state) for kind, state in codec.decode(self._header["sources"])]

    def plan(self, random: Any) -> Plan:
        """`random` supplies the user's own sources, which a file cannot hold."""
        sources = _states.sources_for(self._source_states(), random)
        with damage_reported(self._path):
            saved = codec.decode(self._header["domain"])
            return Plan(
                make_domain(saved["bounds"], saved["start"], saved["x0"], saved["integer"]),
                resolve_method(codec.decode(self._header["method"], sources.__getitem__)),
                checked_stop_settings(self._header["stop"]),
                self.seed,
                -1.0 if self._header["maximize"] else 1.0,
            )

    def resume(self, plan: Plan) -> _core.Run:
        states = self._source_states()
        with damage_reported(self._path):
            run = plan.start()
            run.restore(self._fields)
            for source, saved in zip(_states.user_sources(plan.method.random), states, strict=True):
                _states.set_state(source, saved[1])
        return run
