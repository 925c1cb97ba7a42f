"""Rewrites the figures of a docs page: `report.py PAGE [WORD...]`.

In the page, `<!-- python bench/x.py -->` and `<!-- end -->` enclose what that command prints.
With words, only the commands that contain one of them are run. Those that read `$DATA`, the folder
of
public data, are skipped when it is not set.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"(<!-- python (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def refresh(page, words):
    for command in [match[2] for match in BLOCK.finditer(page.read_text(encoding="utf-8"))]:
        if words and not any(word in command for word in words):
            continue
        if "$DATA" in command and not os.environ.get("DATA"):
            continue
        print(command, file=sys.stderr, flush=True)
        run = subprocess.run(
            [sys.executable, *map(os.path.expandvars, shlex.split(command))],
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        )
        text = page.read_text(encoding="utf-8")
        block = next(match for match in BLOCK.finditer(text) if match[2] == command)
        text = f"{text[: block.end(1)]}\n{run.stdout.strip()}\n\n{text[block.start(3) :]}"
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    refresh(Path(sys.argv[1]), sys.argv[2:])
