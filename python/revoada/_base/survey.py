"""Everything besides the point that a function's values may depend on.

Checkpoints and studies compare it with what they stored, and workers with what they have.
"""

import dis
import enum
import functools
import hashlib
import os
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any, Literal, NamedTuple

from revoada._base.digests import Digester, name_of, package_of, wrapped_by

# An installed package counts as the user's own if the objective comes from it, except for these.
_LIBRARIES = frozenset({"revoada", "numpy", "scipy", "pandas", "numba", "sklearn", "ioh"})
_LARGEST_READ_FILE = 200_000_000  # A larger one counts by its size and time.

Kind = Literal["data", "code", "state", "generator", "file", "environment"]


class Place(NamedTuple):
    """Where a module keeps a value: the attributes that lead to it."""

    module: str
    path: tuple[str, ...]


class Part(NamedTuple):
    kind: Kind
    digest: str
    value: Any = None
    place: Place | None = None


class Survey:
    """Follows the user's code through its closures, instances, classes and modules.

    Attributes:
        parts: By a phrase that names each, such as "the global RATE of model".
        imported: The user's modules that the functions import only once they are called.
    """

    def __init__(self, functions: Iterable[Any], data: Mapping[str, Any]) -> None:
        self.parts: dict[str, Part] = {}
        self.imported: list[str] = []
        self._digest = Digester()
        self._names: set[str] = set()  # All that the code mentions.
        self._namespaces: list[Any] = []
        self._followed: dict[Any, Any] = {}
        functions = list(functions)
        self._homes = homes_of(functions)
        for name, value in data.items():
            self._add(name, Part("data", self._digest(value), value))
        for function in functions:
            self._add_callable(function)
        while self._digest.set_aside:
            while self._digest.set_aside:
                self._follow(self._digest.set_aside.popleft())
            for namespace in self._namespaces:
                self._add_mentioned(namespace)

    @property
    def unknown(self) -> list[str]:
        return sorted(set(self._digest.unknown))

    def _add(self, name: str, part: Part) -> None:
        twins = sum(x.startswith(name) for x in self.parts) if name in self.parts else 0
        self.parts[f"{name} ({twins + 1})" if twins else name] = part

    def _add_state(self, name: str, value: Any, place: Place | None = None) -> None:
        self._add(name, Part("state", self._digest(value), value, place))

    def _add_callable(self, function: Any) -> None:
        if isinstance(function, types.MethodType):
            self._digest(function.__func__)
            function = function.__self__
        owner = name_of(type(function))
        if isinstance(function, types.FunctionType | type):
            self._digest(function)
        elif self._is_users(type(function)) and _is_plain(function):
            self._digest(type(function))
            for name, value in vars(function).items():
                self._add_state(f"the attribute {name} of the {owner} instance", value)
        else:
            self._add_state(f"the {owner} instance", function)

    def _is_users(self, thing: Any) -> bool:
        return is_users(thing, self._homes)

    def _is_new(self, key: Any, thing: Any = None) -> bool:
        is_new = key not in self._followed
        self._followed[key] = thing
        return is_new

    def _follow(self, thing: Any) -> None:
        if not self._is_new(thing if isinstance(thing, PurePath) else id(thing), thing):
            return
        if isinstance(thing, PurePath):
            self._add(f"the file {thing}", Part("file", _of_file(thing)))
        elif isinstance(thing, types.FunctionType):
            self._follow_function(thing)
        elif isinstance(thing, type):
            if not issubclass(thing, enum.Enum):
                self._namespaces += filter(self._is_users, thing.__mro__)
        elif isinstance(thing, types.ModuleType):
            self._namespaces += [thing] if thing in (sys, os) or self._is_users(thing) else []
        else:
            self._add("a random generator", Part("generator", Digester()(_state_of(thing))))

    def _follow_function(self, function: types.FunctionType) -> None:
        name, code = function.__qualname__, function.__code__
        # A decorator's wrapper takes the name of the user's function, but keeps its own module.
        home = sys.modules.get(function.__globals__.get("__name__", ""))
        is_users = self._is_users(home or function)
        if is_users:
            self._add(f"the code of {name}", Part("code", _of_code(code)))
            self._add_globals(function)
            for attribute in ("__defaults__", "__kwdefaults__", "__dict__"):
                if value := getattr(function, attribute):
                    what = "attributes" if attribute == "__dict__" else "defaults"
                    place = Place(function.__module__, (*name.split("."), attribute))
                    self._add_state(f"the {what} of {name}", value, place)
        if is_users or "<locals>" in name or wrapped_by(function):
            for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
                if cell != types.CellType():
                    self._add_state(f"{variable} in the closure of {name}", cell.cell_contents)

    def _add_globals(self, function: types.FunctionType) -> None:
        module = function.__globals__.get("__name__", "")
        for step in instructions_of(function.__code__):
            word = step.argval
            if not isinstance(word, str):
                continue
            self._names.add(word)
            if step.opname == "LOAD_CONST":
                self._digest(word)  # It may name a file.
            if step.opname == "IMPORT_NAME":
                for imported in _modules_under(word, function.__globals__.get("__package__")):
                    self._digest(imported)
                    self.imported += [imported.__name__] if self._is_users(imported) else []
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and word in function.__globals__:
                self._add_member(module, (word,), function.__globals__[word])

    def _add_mentioned(self, namespace: Any) -> None:
        members = dict(vars(namespace))
        if namespace is os:
            reads = self._names & {"environ", "getenv"}
            for name in sorted(self._names & set(os.environ)) if reads else ():
                part = Part("environment", Digester()(os.environ[name]))
                self.parts[f"the environment variable {name}"] = part
        elif namespace is sys:
            if "argv" in self._names:
                self._add_member("sys", ("argv",), sys.argv)
        elif isinstance(namespace, type):
            for name, value in members.items():
                is_special = name.startswith("__") and isinstance(value, types.FunctionType)
                if is_special or (name in self._names and not name.startswith("__")):
                    path = (*namespace.__qualname__.split("."), name)
                    self._add_member(namespace.__module__, path, value)
        else:
            for name in sorted(self._names & set(members)):
                self._add_member(namespace.__name__, (name,), members[name])

    def _add_member(self, module: str, path: tuple[str, ...], value: Any) -> None:
        name = ".".join(path)
        if not self._is_new((module, path, id(value)), value) or name.startswith("__"):
            return
        is_defined_there = callable(value) and getattr(value, "__qualname__", None) == name
        if value is os.environ or value is os.getenv:
            self._digest(os)
        elif is_defined_there or isinstance(
            value, types.ModuleType | property | classmethod | functools.cached_property
        ):
            self._digest(value)
        elif not hasattr(type(value), "__set__"):
            what = "class attribute" if len(path) > 1 else "global"
            label = "sys.argv" if module == "sys" else f"the {what} {name}"
            self._add_state(label, value, Place(module, path))


def homes_of(functions: Iterable[Any]) -> frozenset[str]:
    homes = {package_of(x if hasattr(x, "__module__") else type(x)) for x in functions}
    return frozenset(homes - _LIBRARIES - sys.stdlib_module_names)


def is_users(thing: Any, homes: frozenset[str]) -> bool:
    """For a function, a class or a module. `homes` are the packages of the objectives."""
    if package_of(thing) in homes:
        return True
    if package_of(thing) in _LIBRARIES or package_of(thing) in sys.builtin_module_names:
        return False
    module = thing if isinstance(thing, types.ModuleType) else sys.modules.get(thing.__module__)
    return not str(getattr(module, "__dict__", {}).get("__file__")).startswith(_installed())


def _is_plain(instance: Any) -> bool:
    """Whether its `__dict__` is all its state."""
    bases = type(instance).__mro__[:-1]
    is_python = all("__module__" in vars(x) and not vars(x).get("__slots__") for x in bases)
    return (
        is_python
        and hasattr(instance, "__dict__")
        and type(instance).__getstate__ is vars(object)["__getstate__"]
    )


@functools.cache
def _installed() -> tuple[str, ...]:
    folders = [sysconfig.get_path(x) for x in ("stdlib", "purelib", "platlib")]
    return (*folders, *site.getsitepackages(), site.getusersitepackages())


def _modules_under(name: str, package: str | None) -> Iterator[types.ModuleType]:
    """Those that an import statement may mean, if they are loaded."""
    for full_name in dict.fromkeys([name, name.partition(".")[0], f"{package}.{name}".strip(".")]):
        if isinstance(module := sys.modules.get(full_name), types.ModuleType):
            yield module


def instructions_of(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from instructions_of(constant)


def _of_code(code: types.CodeType) -> str:
    """Comments, the docstring, the names of locals and the place in the file do not count."""
    steps = []
    for step in instructions_of(code):
        value = step.arg if step.opcode in dis.haslocal else step.argval
        if not isinstance(value, types.CodeType):
            steps.append(
                (step.opname, sorted(map(repr, value)) if isinstance(value, frozenset) else value)
            )
    return Digester()(repr(steps))


def _of_file(path: PurePath) -> str:
    try:
        status = os.stat(path)
        if status.st_size > _LARGEST_READ_FILE:
            return f"{status.st_size} bytes at {status.st_mtime_ns}"
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return "unreadable"


def _state_of(generator: Any) -> Any:
    if hasattr(generator, "getstate"):
        return generator.getstate() if type(generator).__name__ != "SystemRandom" else None
    if hasattr(generator, "get_state"):
        return generator.get_state(legacy=False)
    return getattr(generator, "bit_generator", generator).state
