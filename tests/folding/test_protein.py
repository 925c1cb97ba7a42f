import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import revoada as rv
from baselines.functions import protein_energy

ABProtein = rv.folding.ABProtein


def test_the_13_monomer_fold_of_li_li_and_gong_2014():
    degrees = [85.4499, 85.9482, -49.7703, 84.7718, 87.0443, -83.9978]
    degrees += [111.9129, -83.0073, 86.8928, 84.9553, -59.6743]
    assert ABProtein("ABBABBABABBAB")(np.radians(degrees)) == pytest.approx(-3.2940776, abs=1e-7)


def test_the_3d_fold_of_1bxp_of_boskovic_and_brest_2020():
    degrees = [43.2915, 2.8817, -48.728, 0.0655, 12.6242, 66.0927, -6.408, 8.9633, 8.8002, 2.2354]
    degrees += [74.0763, 6.6206, -1.318, 104.099, -160.341, 177.384, 20.6892, -26.8003, -127.789]
    degrees += [-166.27, -10.2979]
    assert ABProtein("ABBBBBBABBBAB", 3)(np.radians(degrees)) == pytest.approx(-5.6103729, abs=1e-7)


def test_the_published_folds(data_folder):
    folds = json.loads((data_folder / "conformations.json").read_text())
    assert {fold["space"] for fold in folds} == {2, 3}
    for fold in folds:
        energy = ABProtein(fold["sequence"], fold["space"])(np.radians(fold["angles_in_degrees"]))
        assert energy == pytest.approx(fold["energy"], abs=1e-7)


@given(st.text("AB", min_size=3, max_size=60), st.sampled_from([2, 3]), st.integers(0, 1000))
def test_the_energy_matches_its_twin_and_the_gradient_finite_differences(sequence, space, seed):
    protein = ABProtein(sequence, space)
    angles = np.random.default_rng(seed).uniform(-2, 2, (11, protein.dimension))
    expected = [protein_energy(sequence, row, space) for row in angles.tolist()]
    np.testing.assert_allclose(protein(angles), expected, rtol=1e-8, atol=1e-10)
    loose, steps = 0.35 * angles[0], 1e-6 * np.eye(protein.dimension)
    differences = (protein(loose + steps) - protein(loose - steps)) / 2e-6
    np.testing.assert_allclose(
        protein.gradient(loose), differences, rtol=1e-5, atol=1e-6 * (1 + abs(protein(loose)))
    )


@pytest.mark.parametrize("angle", [np.pi, -np.pi, np.pi / 2, 2 * np.pi / 3])
def test_overlapping_monomers_give_infinity(angle):
    assert ABProtein.fibonacci(13)(np.full(11, angle)) == np.inf


def test_rare_and_unknown_residues_are_taken():
    assert ABProtein.from_amino_acids("MUJOZB").sequence == "AAABBB"
    with pytest.warns(RuntimeWarning, match="2 unknown"):
        assert ABProtein.from_amino_acids("MXXK").sequence == "ABBB"


def test_amino_acids_become_a_and_b():
    protein = ABProtein.from_amino_acids("GVPINVSCTG SPQCIKPCKD\nagmrfgkcmnrkchctpk")
    assert protein.sequence == "AAAABABABABABAABAABBAAABBABAABBBABABAB"
    assert protein.bounds.tolist() == [[-np.pi, np.pi]] * 36


def test_coordinates_follow_the_bends():
    places = ABProtein("ABBA").coordinates([np.pi / 2, np.pi / 2])
    np.testing.assert_allclose(places, [[0, 0], [1, 0], [1, 1], [0, 1]], atol=1e-15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ABProtein("AB"), "at least 3"),
        (lambda: ABProtein("ABXA"), "'X' at position 3"),
        (lambda: ABProtein("A" * 2001), "the limit is 2,000"),
        (lambda: ABProtein("ABA", space=4), "space is 4"),
        (lambda: ABProtein.from_amino_acids("GVBP"), "'B' at position 3"),
        (lambda: ABProtein.fibonacci(14), "have 13 and 21"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
