"""Models as versioned JSON."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from revoada._storage.atomic import PathLike, write_atomically
from revoada._storage.errors import damage_reported, refuse_newer


def without_non_finite(content: Any, stand_in: Callable[[float], Any]) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(content, dict):
        return {key: without_non_finite(value, stand_in) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [without_non_finite(value, stand_in) for value in content]
    return (
        stand_in(content) if isinstance(content, float) and not math.isfinite(content) else content
    )


def write_document(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    document = {"format": f"revoada {kind}", "version": version, **content}
    write_atomically(
        path, (json.dumps(without_non_finite(document, str), indent=1) + "\n").encode()
    )


@contextmanager
def read_document(path: PathLike, kind: str, version: int) -> Iterator[dict[str, Any]]:
    """Errors inside the block are reported as damage to the file."""
    raw = Path(path).read_bytes()
    with damage_reported(path):
        document = json.loads(raw)
    if not isinstance(document, dict) or document.get("format") != f"revoada {kind}":
        raise ValueError(f"{path} is not a saved {kind}")
    with damage_reported(path):
        found = int(document["version"])
    refuse_newer(path, found, version)
    with damage_reported(path):
        yield document
