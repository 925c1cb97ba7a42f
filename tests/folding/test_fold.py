import json
import os
import signal
import threading

import numpy as np
import pytest
from matplotlib.figure import Figure

from baselines.functions import protein_energy
from helpers import ROOT
from revoada.folding import ABProtein, Fold, fold, read_fasta


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protein", "record"),
    [
        (ABProtein.fibonacci(13), -3.2941),
        (ABProtein.fibonacci(21), -6.1980),
        (ABProtein.fibonacci(13, 3), -6.9961),
        (ABProtein("ABBBBBBABBBAB", 3), -5.6104),
    ],
)
def test_it_reaches_the_published_records(protein, record):
    found = fold(protein, max_evals=20_000_000, target=record + 1e-4, seed=0)
    assert found.stop_reason == "target"
    assert protein_energy(protein.sequence, found.angles, protein.space) == pytest.approx(
        record, abs=1e-4
    )
    np.testing.assert_allclose(np.linalg.norm(np.diff(found.coordinates, axis=0), axis=1), 1)


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("budget", [1, 2, 3001, 60_000])
@pytest.mark.parametrize("sequence", ["ABA", "AABA", "ABBABBABABBABBABA"])
def test_a_budget_is_exact_and_the_seed_alone_decides(sequence, budget, space):
    one, three = (
        fold(ABProtein(sequence, space), max_evals=budget, seed=1, workers=n) for n in (1, 3)
    )
    assert (one.nfev, one.stop_reason, one.angles.tolist()) == (
        budget,
        "max_evals",
        three.angles.tolist(),
    )
    assert one.energy == pytest.approx(protein_energy(sequence, one.angles, space))


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_keeps_the_best_fold():
    protein, previous = (
        ABProtein.fibonacci(55),
        signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        fold(protein, max_time=60)
    signal.signal(signal.SIGINT, previous)
    assert caught.value.result.energy == protein(caught.value.result.angles) < 0


@pytest.mark.parametrize("space", [2, 3])
def test_the_command_writes_every_format(revoada, tmp_path, monkeypatch, space):
    monkeypatch.chdir(tmp_path)
    status, output, _ = revoada(
        f"fold 8 --space {space} --max-evals 2e4 -o f.json -o f.xyz -o f.pdb --plot f.png --json"
    )
    saved = Fold.load("f.json")
    assert (status, json.loads(output)["energy"]) == (0, saved.energy)
    np.testing.assert_allclose(
        np.loadtxt("f.xyz", skiprows=2, usecols=range(1, 1 + space)), saved.coordinates, atol=1e-8
    )
    atoms = [
        line for line in (tmp_path / "f.pdb").read_text().splitlines() if line.startswith("ATOM")
    ]
    places = np.array([[float(line[k : k + 8]) for k in (30, 38, 46)] for line in atoms])
    np.testing.assert_allclose(
        np.linalg.norm(np.diff(places, axis=0), axis=1), [3.8] * 7, atol=0.003
    )
    assert (tmp_path / "f.png").stat().st_size > 5000


def test_a_fold_of_format_1_opens_and_is_drawn():
    saved = Fold.load(ROOT / "tests" / "data" / "fold-1.json")
    assert saved.energy == pytest.approx(-3.2941, abs=1e-4)
    np.testing.assert_array_equal(
        saved.plot(ax=Figure().subplots()).lines[0].get_xydata(), saved.coordinates
    )


@pytest.mark.parametrize(
    ("arguments", "outcome"),
    [
        ("abba", "sequence     ABBA"),
        ("GVKK", "sequence     AABB"),
        ("ABXA", "'X' at position 3"),
        ("ABBA --alphabet amino", "'B' at position 2"),
        ("GVKK --alphabet ab", "'G' at position 1"),
        ("AB", "at least 3"),
        ("610", "the limit is 500"),
        ("absent.fasta", "No such file"),
        ("ABBA -o fold.txt", "file type"),
    ],
)
def test_how_the_command_reads_a_chain(revoada, arguments, outcome):
    status, output, error = revoada(f"fold {arguments} --max-evals 100")
    assert outcome in (error if status == 2 else output)


def test_fasta_as_people_save_it(tmp_path):
    path = tmp_path / "chain.fasta"
    for content in (
        b">t toxin\r\nGVPI\r\n\r\nNV*\r\n",
        ";note\n>é\n1 GVP INV 6".encode("utf-16"),
        b"GVPINV",
    ):
        path.write_bytes(content)
        assert read_fasta(path) == "GVPINV"
    path.write_text(">one\nAAA\n>two\nGGG\n")
    assert read_fasta(path, "two") == read_fasta(path, 2) == "GGG"
    with pytest.raises(ValueError, match=r"2 records \(one, two\)"):
        read_fasta(path)
