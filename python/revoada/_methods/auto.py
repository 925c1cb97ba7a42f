from revoada._methods.base import Method
from revoada._methods.differential_evolution import LShade


class Auto(Method):
    """The default: a portfolio of CMA-ES, L-SHADE, searches along the axes and local refinement.

    It plans by dimension and budget, and moves effort to what is working. What it runs may improve
    between releases.

    Attributes:
        population: The size of the opening sample; each search then sizes its own batches.
    """

    _kernel = "portfolio"
    sites = (*LShade.sites, "normal", "restart")
    _revision = 2  # The first broke ties between intervals on an axis in another way.

    def _default_population(self, dimension: int) -> int:
        return min(2 * dimension + 4, 20)
