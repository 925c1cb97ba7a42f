"""Runs the examples of some docs pages, and rewrites what they show: `refresh_examples.py PAGE...`.

A `text` block right after a `python` block is its output. A picture right after either is its
figure.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?P<output>\n```text\n.*?^```\n)?"
    r"(?=\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?",
    re.DOTALL | re.MULTILINE,
)


def refresh(page: Path) -> None:
    names = {"__name__": "__main__"}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(example["code"], names)
        if example["picture"]:
            plt.savefig(page.parent / example["picture"], dpi=100)
        plt.close("all")
        shown = f"\n```text\n{output.getvalue()}```\n" if example["output"] else ""
        return f"```python\n{example['code']}```\n{shown}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(EXAMPLE.sub(run, page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for name in sys.argv[1:]:
        refresh(Path(name).resolve())
