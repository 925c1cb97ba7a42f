from revoada._methods.base import Method
from revoada._options import real


class SineCosine(Method):
    """The sine cosine algorithm (Mirjalili 2016). It is drawn to the origin.

    Attributes:
        population: 30 by default.
        amplitude: The first value of r1, which falls linearly to zero.
    """

    _kernel = "sine_cosine"
    sites = ("init", "r2", "r3", "r4")

    amplitude: float = real(default=2.0, above=0)
