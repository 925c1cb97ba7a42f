"""Models as versioned JSON."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from revoada._storage.atomic import PathLike, write_atomically
from revoada._storage.errors import damage_reported, refuse_newer


def write_document(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    document = {"format": f"revoada {kind}", "version": version, **content}
    write_atomically(path, (json.dumps(document, indent=1, allow_nan=False) + "\n").encode())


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
