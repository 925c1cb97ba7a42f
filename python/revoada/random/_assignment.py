"""Which source serves which draw site."""

from collections.abc import Iterator, Mapping
from typing import Any

from revoada import _checks
from revoada.random._source import Source


class SiteMap(Mapping[str, Any]):
    """A dict that cannot change, so that the options which hold it stay frozen and hashable."""

    def __init__(self, sources: Mapping[str, Any]) -> None:
        self._sources = dict(sources)

    def __getitem__(self, site: str) -> Any:
        return self._sources[site]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)

    def __hash__(self) -> int:
        return hash(frozenset(self._sources.items()))

    def __repr__(self) -> str:
        return repr(self._sources)


def freeze_assignment(name: str, random: Any) -> Any:
    return SiteMap(random) if isinstance(random, Mapping) else random


def assign_sources(random: Any, sites: tuple[str, ...], owner: str) -> dict[str, Any]:
    """For each site, what the core makes its source from. None is the uniform generator."""
    if not isinstance(random, SiteMap):
        return dict.fromkeys(sites, _describe("random", random))
    for site in random:
        _checks.choice(f"{owner} draw site", site, sites)
    return {site: _describe(f"random[{site!r}]", random.get(site)) for site in sites}


def _describe(name: str, source: Any) -> Any:
    if source is None:
        return None
    if isinstance(source, Source):
        return source._settings()
    raise TypeError(f"{name} must be a source from rv.random, not {_checks.brief(source)}")
