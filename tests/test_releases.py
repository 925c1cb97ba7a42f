"""The two promises: released calls keep working, and what a release stored opens whole."""

import json
import platform
import shutil
import warnings

import numpy as np
import pytest

import released
import revoada as rv
from helpers import ROOT, assert_same_run
from revoada._storage import container

FOLDER = ROOT / "tests" / "data" / "release-0.1"
DIGESTS = json.loads((FOLDER / "results.json").read_text())
# The files were written with fused multiply-adds and with the GNU C library's logarithms.
SAME_ARITHMETIC = rv.simd_level() != "baseline" and platform.libc_ver()[0] == "glibc"

# Fixed defaults that gave wrong results on some data, and are now taken from the data.
CORRECTED_DEFAULTS = {
    ("side", "KEYWORD_ONLY", "1.0"): ("side", "KEYWORD_ONLY", "None"),
    ("max_lag", "KEYWORD_ONLY", "10"): ("max_lag", "KEYWORD_ONLY", "None"),
}
# Arguments that have a new name, and are still taken by the old one. Their own tests call them so.
RENAMED = {("formula", "POSITIONAL_OR_KEYWORD", None): ("model", "POSITIONAL_OR_KEYWORD", None)}

each_method = pytest.mark.parametrize("name", DIGESTS)


def is_revised(name):
    return rv.method(name)._revision > 1


def copied(source, tmp_path):
    return shutil.copy(FOLDER / source, tmp_path / "copy")


@each_method
def test_a_stopped_run_resumes(name, tmp_path):
    path = copied(f"stopped/{name}", tmp_path)
    with warnings.catch_warnings(action="ignore"):
        before = rv.Optimizer.load(path).result()
    assert (before.nfev, released.digest(before)) == (released.STOPPED_AT, DIGESTS[name][0])
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = released.solve(name, path)
    assert len(caught) == is_revised(name)
    assert (result.nfev, result.seed) == (released.BUDGET, 5)
    assert released.Valley.calls == released.BUDGET - released.STOPPED_AT
    earlier = before.history.best[:-1]
    np.testing.assert_array_equal(result.history.best[: len(earlier)], earlier)
    if SAME_ARITHMETIC and not is_revised(name):
        assert released.digest(result) == DIGESTS[name][1]


@each_method
def test_a_finished_run_returns_its_result(name, tmp_path):
    path = copied(f"finished/{name}", tmp_path)
    assert released.digest(released.solve(name, path, allowed=0)) == DIGESTS[name][1]
    assert path.read_bytes() == (FOLDER / "finished" / name).read_bytes()


@each_method
@pytest.mark.skipif(not SAME_ARITHMETIC, reason="this machine rounds differently")
def test_a_method_gives_the_released_result_unless_it_has_a_new_revision(name, tmp_path):
    result = released.solve(name)
    if not is_revised(name):
        assert released.digest(result) == DIGESTS[name][1], "raise the method's _revision"
        assert_same_run(result, released.solve(name, copied(f"stopped/{name}", tmp_path)))
    assert result.nfev == released.BUDGET


@pytest.mark.parametrize("version", range(2, container.VERSION + 1))
def test_each_later_format_of_run_opens(version, tmp_path):
    path = shutil.copy(ROOT / "tests" / "data" / f"run-{version}", tmp_path / "copy")
    assert container.read(path)[0] == version
    with warnings.catch_warnings(action="ignore"):
        assert released.solve("jde", path).nfev == released.BUDGET
    assert released.Valley.calls == released.BUDGET - released.STOPPED_AT


def test_a_saved_front_of_named_variables_opens():
    optimizer = rv.ParetoOptimizer.load(ROOT / "tests" / "data" / "run-2-front")
    front = optimizer.result()
    assert (front.nfev, front.names, front.maximize) == (16, ("cost", "gain"), (False, True))
    assert front.fun.tolist() == [[x["rate"], x["rate"] + len(x["kind"])] for x in front.params]
    while not optimizer.done:
        optimizer.tell([[x["rate"], x["rate"] + len(x["kind"])] for x in optimizer.ask_params()])
    assert optimizer.result().hypervolume([1, 0]) > front.hypervolume([1, 0])


@pytest.mark.parametrize("source", ["study.db", "../study-2.db"])
@pytest.mark.filterwarnings("ignore:.* mix.* runs of revisions")
def test_a_study_opens_whole_and_extends(source, tmp_path):
    path = copied(source, tmp_path)
    old = rv.Study.load(path).to_frame()
    assert path.read_bytes() == (FOLDER / source).read_bytes()
    assert (len(old), old.error.isna().all(), old.revision.min()) == (32, True, 1)

    extended = released.study(2, path).to_frame()
    assert (
        extended.query("run == 0")
        .reset_index(drop=True)
        .drop(columns=["x", "params"])  # An older file does not have the variables' names.
        .equals(old.drop(columns="x"))
    )
    assert len(rv.Study.load(path)) == len(extended) == 64
    assert extended.seed.tolist() == released.study(2, None).to_frame().seed.tolist()


def test_every_released_signature_still_binds():
    now, broken = released.public_names(), []
    for name, parameters in json.loads((FOLDER / "names.json").read_text()).items():
        parameters = parameters and [CORRECTED_DEFAULTS.get(tuple(x), x) for x in parameters]
        if name.endswith("fit_curve"):
            parameters = [RENAMED.get(tuple(x), x) for x in parameters]
        if name not in now or (parameters is not None and not binds(parameters, now[name])):
            broken.append(name)
    assert broken == []


def binds(old, new):
    """Whether every call of the old parameters means the same with the new ones."""
    old, new = ([tuple(x) for x in each] for each in (old, new or []))
    required = {x[:2] for x in old if x[2] is None}  # Those may gain a default.
    new = [(*x[:2], None) if x[:2] in required else x for x in new]
    by_position = [x for x in old if x[1].startswith("POSITIONAL")]
    added = [x for x in new if x not in old]
    return (
        new[: len(by_position)] == by_position
        and set(old) <= set(new)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


@pytest.mark.parametrize(
    "new",
    [
        [("b", "POSITIONAL_OR_KEYWORD", None), ("k", "KEYWORD_ONLY", "1")],
        [("a", "KEYWORD_ONLY", None), ("k", "KEYWORD_ONLY", "1")],
        [("a", "POSITIONAL_OR_KEYWORD", None), ("k", "KEYWORD_ONLY", "2")],
        [
            ("a", "POSITIONAL_OR_KEYWORD", None),
            ("k", "KEYWORD_ONLY", "1"),
            ("n", "KEYWORD_ONLY", None),
        ],
    ],
)
def test_a_changed_signature_is_noticed(new):
    old = [("a", "POSITIONAL_OR_KEYWORD", None), ("k", "KEYWORD_ONLY", "1")]
    assert binds(old, [*old, ("n", "KEYWORD_ONLY", "0")])
    assert not binds(old, new)
