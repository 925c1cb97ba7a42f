"""The direction of imports, and the stubs."""

import ast
import re

from helpers import ROOT, run_python
from revoada import _core

PACKAGE = ROOT / "python" / "revoada"
# What each part may import besides the core, which is everything that is not listed.
MAY_IMPORT = {
    "folding": set(),
    "sysid": set(),
    "neural": set(),
    "stats": set(),
    "observers": {"neural"},
    "_study": {"stats", "plot"},  # The report draws.
    "plot": {"_study"},
    "_cli": {"folding", "sysid", "neural", "observers", "stats", "_study", "plot"},
    "__main__": {"_cli"},
}
MAY_INCLUDE = {
    "core": "",
    "algebra": "core",
    "simd": "core",
    "random": "core simd",
    "run": "core random",
    "adapters": "core run",
    "descent": "core simd",
    "formula": "core simd",
    "sysid": "core simd",
    "neural": "core simd descent run",
    "folding": "core simd descent random",
    "methods": "core simd random run searches",
    "searches": "core simd random run methods algebra descent",
    "objectives": "core simd random run descent formula sysid neural folding",
    "observers": "core simd run formula methods",
    "bindings": "core random run adapters dispatch",
}


def test_python_imports_point_one_way():
    wrong = []
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("revoada"):
                used = {f"{node.module}.{name.name}".split(".")[1] for name in node.names}
                wrong += [
                    (file.name, x)
                    for x in used & MAY_IMPORT.keys() - MAY_IMPORT.get(part, set()) - {part}
                ]
    assert wrong == []


def test_cpp_includes_point_one_way():
    wrong = []
    for file in (ROOT / "csrc").glob("*/*"):
        part, text = file.parent.name, file.read_text(encoding="utf-8")
        used = set(re.findall(r'#include "(\w+)/', text)) - {part}
        wrong += (
            []
            if part == "dispatch"
            else [(file.name, x) for x in used - set(MAY_INCLUDE[part].split())]
        )
        wrong += [(file.name, "pybind11")] * ("<pybind11/" in text and part != "bindings")
    assert wrong == []


def test_the_core_needs_no_extra_and_no_scipy():
    script = "import sys, revoada as rv; rv.minimize('x*x', [(0, 1)]); print(*sys.modules)"
    loaded = set(run_python("-c", script).stdout.split())
    assert "revoada._minimize" in loaded
    assert not loaded & {"scipy", "rich", "typer", "matplotlib", "sympy", "sklearn", "sqlite3"}


def test_the_stubs_match_the_extension():
    def public(names):
        return {name for name in names if not name.startswith("_")}

    def check(owner, statements):
        declared = [x for x in statements if not isinstance(x, ast.Import | ast.ImportFrom)]
        assert public(vars(owner)) == public(
            getattr(x, "name", None) or x.target.id for x in declared
        )
        for node in declared:
            if isinstance(node, ast.ClassDef):
                check(getattr(owner, node.name), node.body)
            elif isinstance(node, ast.FunctionDef) and not node.decorator_list:
                signature = getattr(owner, node.name).__doc__.splitlines()[0]
                assert re.findall(r"[(,] ?(\w+): ", signature) == [x.arg for x in node.args.args]

    check(_core, ast.parse((PACKAGE / "_core.pyi").read_text()).body)
