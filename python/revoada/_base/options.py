"""Frozen dataclasses whose fields carry their own checks."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, dataclass_transform

from revoada._base import checks

Check = Callable[[str, Any], Any]


def checked(*, default: Any, check: Check, kw_only: Any = dataclasses.MISSING) -> Any:
    """A field whose value passes through `check`. None is let through if it is the default."""
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"check": check})


def real(*, default: float | None, kw_only: Any = dataclasses.MISSING, **limits: Any) -> Any:
    return checked(default=default, kw_only=kw_only, check=functools.partial(checks.real, **limits))


def whole(*, default: int | None, kw_only: Any = dataclasses.MISSING, **limits: Any) -> Any:
    return checked(
        default=default, kw_only=kw_only, check=functools.partial(checks.whole, **limits)
    )


def flag(*, default: bool) -> Any:
    return checked(default=default, check=checks.flag)


def one_of(*, default: str | None, others: tuple[str, ...]) -> Any:
    choices = others if default is None else (default, *others)
    return checked(default=default, check=functools.partial(checks.choice, choices=choices))


def instance_of(kind: type) -> Check:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise TypeError(f"{name} must be a {kind.__name__}, not {checks.brief(value)}")
        return value

    return check


class FrozenDict(Mapping[Any, Any]):
    """A dict that cannot change, so that the options which hold it stay frozen and hashable."""

    def __init__(self, items: Mapping[Any, Any]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass_transform(frozen_default=True, field_specifiers=(checked, real, whole, flag, one_of))
class Options:
    """Subclasses become frozen dataclasses that are validated when they are made."""

    _keywords_only = False

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, repr=False, kw_only=cls._keywords_only)(cls)

    def __new__(cls, *_: Any, **options: Any) -> Any:
        names = [field.name for field in fields_of(cls)]
        for name in options:
            if name not in names:
                hint = checks.suggestion(name, names) if names else "it takes none"
                raise TypeError(f"{cls.__name__} has no option {name!r}; {hint}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for field in fields_of(type(self)):
            value = getattr(self, field.name)
            if "check" in field.metadata and not (value is None and field.default is None):
                object.__setattr__(self, field.name, field.metadata["check"](field.name, value))
        self._check_together()

    def _check_together(self) -> None:
        """Refuse options that are valid alone but conflict."""

    def __repr__(self) -> str:
        changed = (f"{name}={value!r}" for name, value in changed_options(self).items())
        return f"{type(self).__name__}({', '.join(changed)})"


fields_of: Callable[[Any], tuple[dataclasses.Field[Any], ...]] = functools.cache(dataclasses.fields)


def values_of(options: Options) -> dict[str, Any]:
    return {field.name: getattr(options, field.name) for field in fields_of(type(options))}


def changed_options(options: Options) -> dict[str, Any]:
    return {
        field.name: getattr(options, field.name)
        for field in fields_of(type(options))
        if getattr(options, field.name) != field.default
    }
