"""The kernels on every instruction set that this processor has."""

import pytest

from helpers import ROOT, run_python
from revoada import _core

FINGERPRINT = """
import revoada as rv
print(rv.simd_level())
problems = [rv.problems.get(name).shifted(1) for name in rv.problems.names()]
problems += [rv.problems.get("ackley", 13).rotated(2).noisy(3), rv.folding.ABProtein.fibonacci(21)]
for name in rv.method_names():
    for problem in problems:
        result = rv.minimize(problem, method=name, max_evals=4000, seed=5)
        print(name, problem.name, result.fun.hex(), result.history.diversity.sum().hex())
for space in (2, 3):
    protein = rv.folding.ABProtein.fibonacci(21, space)
    print(rv.folding.fold(protein, max_evals=50_000, seed=0).angles.tolist())
network = rv.neural.Perceptron((1, 5, 3, 1), seed=0)
print(rv.neural.train(network.loss(range(77), range(77)), network.weights).loss.hex())
"""


@pytest.mark.parametrize("level", [x for x in _core.simd_levels if x != _core.simd_level])
def test_the_kernel_tests_pass_on_the_other_levels(level):
    arguments = ["-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", "-m", "native and not slow"]
    run = run_python(*arguments, cwd=ROOT, REVOADA_SIMD=level)
    assert run.returncode == 0, run.stdout


@pytest.mark.skipif("avx512" not in _core.simd_levels, reason="needs AVX-512")
def test_avx2_and_avx512_give_the_same_bits():
    narrow, wide = (run_python("-c", FINGERPRINT, REVOADA_SIMD=x) for x in ("avx2", "avx512"))
    assert (narrow.stderr, wide.stderr) == ("", "")
    narrow, wide = narrow.stdout.splitlines(), wide.stdout.splitlines()
    assert (narrow[0], wide[0]) == ("avx2", "avx512")
    assert narrow[1:] == wide[1:]


def test_an_unknown_level_fails_the_import_and_names_the_choices():
    run = run_python("-c", "import revoada", REVOADA_SIMD="avx3")
    assert "REVOADA_SIMD is 'avx3', but this processor offers: baseline" in run.stderr
