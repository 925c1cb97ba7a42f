"""How each function of Python, NumPy and SciPy acts on traced values. Importing registers them."""

from revoada._compile.rules import algebra as algebra
from revoada._compile.rules import indexing as indexing
from revoada._compile.rules import libraries as libraries
from revoada._compile.rules import ordering as ordering
from revoada._compile.rules import python as python
from revoada._compile.rules import reductions as reductions
from revoada._compile.rules import sampled as sampled
from revoada._compile.rules import shapes as shapes
from revoada._compile.rules import ufuncs as ufuncs
