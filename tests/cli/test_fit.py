import json

import numpy as np
import pytest

import revoada as rv

T = np.linspace(0, 8, 30)
NOISE = 0.01 * np.random.default_rng(0).normal(size=len(T))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = np.column_stack([T, 3 * np.exp(-0.7 * T) + 1 + NOISE, np.ones(len(T))])
    np.savetxt("two.csv", table[:, :2], delimiter=",", header="t (s),Level [m]", comments="")
    np.savetxt("bare.txt", table)
    table[5, 1] = np.nan
    np.savetxt("gap.csv", table, delimiter=",", header="Time,x,u", comments="")


def test_it_reports_draws_and_saves(revoada):
    status, out, err = revoada(
        "fit two.csv 'a*exp(-b*t) + c' --plot fit.png --save fit.json --intervals"
    )
    assert (status, err) == (0, "")
    assert str(fit := rv.load_fit("fit.json")) in out
    assert "95% interval" in out
    assert fit.params == pytest.approx({"a": 3, "b": 0.7, "c": 1}, rel=0.02)
    with open("fit.png", "rb") as picture:
        assert picture.read(4) == b"\x89PNG"


@pytest.mark.parametrize(
    "line",
    [
        "gap.csv 'x = a*exp(-k*Time) + c' --missing omit --sigma u",
        "bare.txt 'y = a*exp(-k*t) + 1' -c t=1 -c y=2 --loss huber -b k=0:",
        'gap.csv "x\' = g*u - k*x" --initial x=0:10 -b 0:100',
        "two.csv \"z' = -k*z\" 'Level = z + c' --initial z=a -b 0:100 -b c=1 --sigma 0.01",
    ],
)
def test_curves_and_odes_find_their_columns(revoada, line):
    status, out, err = revoada(f"fit {line} --json")
    assert (status, err) == (0, "")
    assert json.loads(out)["params"]["k"] == pytest.approx(0.7, rel=0.02)


def test_a_warning_is_in_the_report_once(revoada):
    status, out, err = revoada("fit two.csv 'a*t + b'")
    assert (status, out.count("poor fit"), err) == (0, 1, "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("two.csv a*x", "uses no column; the columns are t, Level"),
        ("bare.txt a*x", "no header"),
        ("gap.csv a*Time", "say what was measured"),
        ("gap.csv 'x = a*Time'", "line 7"),
        ("gap.csv 'x = a*Time + U'", "'U' is no column, but 'u' is"),
        ("two.csv a*t -b a=x:y", "must be LOW:HIGH"),
        ("two.csv a*t --initial a=1", "for an ODE"),
        ("two.csv a*t --save two.csv", "overwrite"),
        ('two.csv "z\' = -k*z"', "no column is named as a state"),
        ('gap.csv "x\' = -k*x" --initial x=1', "unknown name 'k'"),
        ('gap.csv "x\' = -k*x" -b 0:1', "initial has no value for 'x'"),
    ],
)
def test_bad_input_exits_with_its_cause(revoada, line, message):
    status, out, err = revoada(f"fit {line}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_gap_can_be_read_as_nan_but_a_damaged_cell_cannot(tmp_path):
    (tmp_path / "a.csv").write_text("t,x\n0,1\n1,\n2,NA\n3,4\n4,5\n")
    np.testing.assert_equal(rv.read_columns("a.csv", "x", missing="nan"), [1, np.nan, np.nan, 4, 5])
    (tmp_path / "a.csv").write_text("t,x\n0,1\n1,\n2,1O\n3,4\n4,5\n5,6\n")
    with pytest.raises(ValueError, match="line 4"):
        rv.read_columns("a.csv", "x", missing="nan")


@pytest.mark.parametrize("head", ["T,LEVEL", "t,level\ns,m", "Site,North\nt,level"])
def test_the_header_is_the_row_that_the_formula_names(revoada, tmp_path, head):
    (tmp_path / "a.csv").write_text(f"{head}\n0,1\n1,3\n2,5\n3,7\n")
    status, out, _ = revoada("fit a.csv 'a*t + b' --json")
    assert (status, json.loads(out)["params"]) == (0, pytest.approx({"a": 2, "b": 1}))
