import json

import pytest

import revoada as rv
from helpers import run_python


def test_minimize_gives_what_the_library_gives(revoada):
    status, out, err = revoada(
        "minimize ackley -d 4 --shift 1 --rotate 2 -m de -o strategy=best/1 -o crossover-rate=0.5 "
        "--population 12 --max-evals 1e3 --seed 0 --json"
    )
    options = rv.DifferentialEvolution(population=12, strategy="best/1", crossover_rate=0.5)
    problem = rv.problems.get("ackley", 4).shifted(1).rotated(2)
    expected = rv.minimize(problem, method=options, max_evals=1000, seed=0)
    report = json.loads(out)
    assert (status, err) == (0, "")
    assert (report["x"], report["fun"], report["nfev"]) == (expected.x.tolist(), expected.fun, 1000)


def test_list_names_everything(revoada):
    words = revoada("list")[1].split()
    assert set(rv.method_names() + rv.problems.names()) <= set(words)
    listed = json.loads(revoada("list methods --json")[1])
    assert [row["name"] for row in listed["methods"]] == rv.method_names()


@pytest.mark.parametrize("command", ["", "minimize", "list"])
def test_help_has_an_example(revoada, command):
    status, out, _ = revoada(f"{command} --help")
    assert status == 0
    assert "Example: revoada" in out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("minimize spere", "did you mean 'sphere'"),
        ("minimize sphere -m gwoo", "did you mean 'gwo'"),
        ("minimize sphere -o scale", "name=value"),
        ("minimize sphere --max-evals 0", "max_evals is 0"),
        ("minimize sphere --seed x", "--seed"),
        ("minimize", "Missing argument"),
        ("list things", "methods, problems"),
        ("nonsense", "No such command"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(revoada, line, cause):
    status, out, err = revoada(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_it_runs_as_a_module():
    run = run_python("-m", "revoada", "minimize", "langermann", "--seed", "0")
    assert run.returncode == 0
    assert "-5.16212" in run.stdout


def test_a_formula_with_a_constraint_an_integer_and_a_checkpoint(revoada, tmp_path):
    line = "minimize '3*n + y' -b y=0:5 -b n=0:9 -c 'n + y <= 4.5' --integer n --maximize --json"
    first, again = (json.loads(revoada(f"{line} --checkpoint {tmp_path}/run")[1]) for _ in range(2))
    assert first["variables"] == ["y", "n"]
    assert first["x"] == again["x"] == pytest.approx([0.5, 4])
    assert first["seed"] == again["seed"]


def test_a_function_from_a_module(revoada, tmp_path, monkeypatch):
    (tmp_path / "my_plant.py").write_text("def cost(x): return abs(x - 2).sum()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    status, output, _ = revoada("minimize my_plant:cost --bounds -5:5 -d 2 --seed 0 --json")
    assert (status, json.loads(output)["x"]) == (0, pytest.approx([2, 2]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("'x +' -b 0:1", "position 4"),
        ("'x + y'", "needs bounds"),
        ("'x + y' -b x=0:1 -b 0:1", "a name of its own"),
        ("x -b 0", "LOW:HIGH"),
        ("absent:f -b 0:1", "cannot import absent:f"),
    ],
)
def test_a_bad_objective_is_one_line(revoada, arguments, cause):
    status, _, error = revoada(f"minimize {arguments}")
    assert (status, error.count("\n")) == (2, 1)
    assert cause in error
