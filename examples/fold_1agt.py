"""
Fold a protein
==============

1AGT is a scorpion toxin of 38 amino acids. In the two-dimensional AB model, its hydrophobic
residues gather into a core. Given the name of a file, the script saves its picture there.
"""

import sys

import matplotlib.pyplot as plt

import revoada as rv

protein = rv.folding.ABProtein.from_amino_acids("GVPINVSCTGSPQCIKPCKDAGMRFGKCMNRKCHCTPK")
fold = rv.folding.fold(protein, max_evals=5_000_000, seed=0, progress=sys.stderr.isatty())

print(f"1AGT             {protein.sequence}")
print(f"energy           {fold.energy:.4f}")
print(f"evaluations      {fold.nfev:,} in {fold.seconds:.2f} s")
print(f"per second       {fold.nfev / fold.seconds:,.0f}")
print(f"instruction set  {rv.simd_level()}")

fold.plot()
if sys.argv[1:]:
    plt.savefig(sys.argv[1], dpi=90)
    print(f"picture          {sys.argv[1]}")
else:
    plt.show()
