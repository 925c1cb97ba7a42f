from revoada._methods.base import Method
from revoada._options import one_of


class GreyWolf(Method):
    """The grey wolf optimizer (Mirjalili, Mirjalili and Lewis 2014). It is drawn to the origin.

    Attributes:
        population: 30 by default.
        leaders: With "published", a better wolf overwrites a leader and demotes nobody, as in the
            authors' code. With "best-three", the leaders are the three best points so far.
    """

    _kernel = "grey_wolf"
    sites = ("init", "step", "emphasis")

    leaders: str = one_of(default="published", others=("best-three",))
