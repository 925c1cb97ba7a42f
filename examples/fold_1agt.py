"""Minimize the 2D-AB energy of 1AGT, a scorpion toxin of 38 amino acids."""

import sys
import time

import revoada as rv

protein = rv.folding.ABProtein.from_amino_acids("GVPINVSCTGSPQCIKPCKDAGMRFGKCMNRKCHCTPK")

started = time.perf_counter()
result = rv.minimize(protein, max_evals=5_000_000, seed=0, progress=sys.stderr.isatty())
seconds = time.perf_counter() - started

print(f"1AGT             {protein.sequence}")
print(f"energy           {result.fun:.4f}")
print(f"evaluations      {result.nfev:,} in {seconds:.2f} s")
print(f"per second       {result.nfev / seconds:,.0f}")
print(f"instruction set  {rv.simd_level()}")
