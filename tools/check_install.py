"""Installs Revoada as a user would, and runs the README's examples: `check_install.py [WAY...]`.

The ways are `wheel`, `sdist` and `git`, and by default all three. Each gets a new environment
outside the checkout, with only the required dependencies. The wheel and the sdist are left in
`dist`. With `--installed`, it only runs the examples, in the environment that it was started in.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"
NOTICES = {"LICENSE", "eigen.txt", "pybind11.txt", "xsimd.txt"}
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n\n```text\n(.*?)^```", re.DOTALL | re.MULTILINE)


def run(*command: object, folder: str) -> str:
    words = list(map(str, command))
    return subprocess.run(words, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def python_with(*packages: object, folder: str) -> Path:
    venv.create(home := Path(folder, "environment"), with_pip=True)
    python = home / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    run(python, "-m", "pip", "install", "--quiet", "--no-cache-dir", *packages, folder=folder)
    return python


def built(way: str) -> Path:
    with tempfile.TemporaryDirectory() as folder:
        python = python_with("build", *["auditwheel", "patchelf"] * is_audited(way), folder=folder)
        run(python, "-m", "build", f"--{way}", "--outdir", "raw", ROOT, folder=folder)
        (path,) = Path(folder, "raw").iterdir()
        if is_audited(way):
            activated = f"PATH={python.parent}:{os.environ['PATH']}"
            run("env", activated, "auditwheel", "repair", "-w", "audited", path, folder=folder)
            (path,) = Path(folder, "audited").iterdir()
        DIST.mkdir(exist_ok=True)
        return Path(shutil.copy(path, DIST))


def is_audited(way: str) -> bool:
    return way == "wheel" and sys.platform == "linux"


def check_notices(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        if missing := NOTICES - {Path(name).name for name in archive.namelist()}:
            sys.exit(f"{wheel.name} lacks {', '.join(sorted(missing))}")


def check_examples(python: object, folder: str) -> None:
    codes, outputs = zip(*EXAMPLE.findall((ROOT / "README.md").read_text("utf-8")), strict=True)
    printed = run(python, "-I", "-c", "\n".join(codes), folder=folder)
    if printed != "".join(outputs):
        sys.exit(f"the README's examples printed:\n{printed}")


def check(way: str) -> None:
    source = f"git+{ROOT.as_uri()}" if way == "git" else built(way)
    if way == "wheel":
        check_notices(Path(source))
    with tempfile.TemporaryDirectory() as folder:
        python = python_with(source, folder=folder)
        check_examples(python, folder)
        version = run(python.with_name("revoada"), "--version", folder=folder).strip()
    print(f"{version} works from {source}")


if __name__ == "__main__":
    ways = sys.argv[1:] or ["wheel", "sdist", "git"]
    if ways == ["--installed"]:
        check_examples(sys.executable, tempfile.gettempdir())
    elif unknown := set(ways) - {"wheel", "sdist", "git"}:
        sys.exit(f"unknown way: {', '.join(unknown)}\n\n{__doc__}")
    else:
        for way in ways:
            check(way)
