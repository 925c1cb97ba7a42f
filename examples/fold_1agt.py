"""Fold 1AGT, a scorpion toxin of 38 amino acids, in the 2D AB model, and draw it."""

import sys

import revoada as rv

protein = rv.folding.ABProtein.from_amino_acids("GVPINVSCTGSPQCIKPCKDAGMRFGKCMNRKCHCTPK")
fold = rv.folding.fold(protein, max_evals=5_000_000, seed=0, progress=sys.stderr.isatty())
fold.plot().figure.savefig("1agt.png", dpi=90)

print(f"1AGT             {protein.sequence}")
print(f"energy           {fold.energy:.4f}")
print(f"evaluations      {fold.nfev:,} in {fold.seconds:.2f} s")
print(f"per second       {fold.nfev / fold.seconds:,.0f}")
print(f"instruction set  {rv.simd_level()}")
print("picture          1agt.png")
