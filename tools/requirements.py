"""Prints the requirements of an extra or a group, so that adding tools rebuilds nothing."""

import re
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
LISTS = PROJECT["project"]["optional-dependencies"] | PROJECT["dependency-groups"]
LISTS["build"] += PROJECT["build-system"]["requires"] + PROJECT["project"]["dependencies"]


def requirements(name):
    for line in LISTS[name]:
        if own := re.fullmatch(r"revoada\[(.*)\]", line):
            for extra in own[1].split(","):
                yield from requirements(extra)
        else:
            yield line


if __name__ == "__main__":
    print(*requirements(sys.argv[1]), sep="\n")
