import csv
import json
import sys

import numpy as np
import pytest

import revoada as rv

MODULE = """
def cost(kind, rate, count, order, v):
    return (kind != "=b") + rate + count + order[0] + v.sum()

def both(kind, rate, count, order, v):
    return cost(kind, rate, count, order, v), rate ** 0.5
"""
KINDS = "-b kind=choice:1,=b,none -b rate=log:1e-3:1 -b count=int:2:5"
KINDS += " -b order=permutation:2 -b v=real:0:1:2"


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    monkeypatch.delitem(sys.modules, "kinds_of_variable", raising=False)
    (tmp_path / "kinds_of_variable.py").write_text(MODULE)
    return "kinds_of_variable"


def test_minimize_and_compare_take_every_kind_of_variable(revoada, module):
    line = f"minimize {module}:cost {KINDS} --max-evals 1500 --seed 0"
    params = json.loads(revoada(f"{line} --json")[1])["params"]
    assert params == {"kind": "=b", "rate": 1e-3, "count": 2, "order": [0, 1], "v": [0, 0]}
    assert "kind         '=b'" in revoada(line)[1]
    status, out, _ = revoada(
        f"compare -m jde -p {module}:cost {KINDS} --runs 2 --max-evals 50 --workers 1"
    )
    assert (status, "jde" in out) == (0, True)


@pytest.mark.parametrize(
    "bounds", ["-b x=-5:5 -b y=-5:5", "--bounds=-5:5", "-b x=real:-5:5 -b y=-5:5"]
)
def test_formulas_give_the_front_of_the_library(revoada, bounds):
    status, out, _ = revoada(
        f"pareto 'x**2' '(x - 2)**2 + y**2' {bounds} --max-evals 500 --seed 1 --json"
    )
    front = rv.pareto(["x**2", "(x - 2)**2 + y**2"], [(-5, 5)] * 2, max_evals=500, seed=1)
    assert (status, json.loads(out)["fun"], json.loads(out)["knee"]) == (
        0,
        front.fun.tolist(),
        front.knee(),
    )


def test_a_function_writes_its_table_and_its_picture(revoada, module, tmp_path):
    options = "--names cost,gain --maximize gain --size 5 --output front.csv --plot front.png"
    status, out, _ = revoada(f"pareto {module}:both {KINDS} {options} --max-evals 2000 --seed 0")
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert (status, "The knee" in out, [x["kind"] for x in rows]) == (0, True, ["'=b"] * 5)
    assert np.all(np.diff([float(x["gain"]) for x in rows]) > 0)
    assert (tmp_path / "front.png").stat().st_size > 5000


def test_test_problems_run_and_compare(revoada):
    out = revoada("pareto dtlz2 --objectives 4 -m nsga3 --max-evals 300 --json")[1]
    assert np.shape(json.loads(out)["fun"])[1] == 4
    out = revoada("compare -m nsga2,nsga3 -p zdt1,dtlz2 --runs 2 --max-evals 300 --workers 1")[1]
    assert "best hypervolume" in out
    assert "dtlz7" in revoada("list pareto-problems")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("pareto x -b x=0:1", "fun gives one value"),
        ("pareto zdt1 --maximize gain", "'gain'"),
        ("pareto zdt1 -m gwo", "takes one objective"),
        ("minimize zdt1", "several objectives"),
        ("minimize x -b x=log:0:1", "'x' is logarithmic"),
        ("minimize x -b x=choice:", "options of the variable 'x'"),
        ("minimize x -b x=int:1", "must be"),
    ],
)
def test_bad_input_has_a_cause(revoada, line, cause):
    status, _, error = revoada(line)
    assert (status, cause in error, error.count("\n")) == (2, True, 1)
