"""Which source serves which draw site."""

from collections.abc import Mapping
from typing import Any

from revoada._base import checks
from revoada._base.options import FrozenDict
from revoada.random._source import Source
from revoada.random._user_source import UserSource, is_user_source


def freeze_assignment(name: str, random: Any) -> Any:
    return FrozenDict(random) if isinstance(random, Mapping) else random


def assign_sources(random: Any, sites: tuple[str, ...], owner: str) -> dict[str, Any]:
    """For each site, what the core makes its source from. None is the uniform generator."""
    if not isinstance(random, FrozenDict):
        return dict.fromkeys(sites, _describe("random", random))
    for site in random:
        checks.choice(f"{owner} draw site", site, sites)
    return {site: _describe(f"random[{site!r}]", random.get(site)) for site in sites}


def _describe(name: str, source: Any) -> Any:
    if source is None:
        return None
    if isinstance(source, Source):
        return source._settings()
    if is_user_source(source):
        return UserSource(source)
    raise TypeError(
        f"{name} must be a source such as rv.random.Logistic(), a numpy.random.Generator, or an "
        f"object with a method random(size); not {checks.brief(source)}"
    )
