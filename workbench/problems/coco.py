"""COCO's 24 noiseless BBOB functions (Hansen et al. 2009), computed by ioh."""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from workbench.problems.problem import Problem, as_point, box
from workbench.support.arguments import require_between, require_count


def bbob(
    functions: Iterable[int] | int = range(1, 25),
    dimensions: Iterable[int] | int = (5,),
    instances: Iterable[int] | int = range(1, 16),
) -> list[Problem]:
    """Make COCO's BBOB problems, for `compare`. They need the `peers` extra.

    Parameters
    ----------
    functions, dimensions, instances
        Numbers from 1 to 24, from 2 up and from 1 up. Each combination is a problem on [-5, 5]ᵈ.

    Examples
    --------
    >>> import workbench as wb
    >>> [(each.name, each.minimum) for each in wb.problems.bbob([1], [2], [1, 2])]
    [('bbob1.2@1', 79.48), ('bbob1.2@2', 394.48)]
    """

    def counts(name: str, given: Any, least: int) -> list[int]:
        listed = given if isinstance(given, Iterable) else [given]
        return list(dict.fromkeys(require_count(f"Each of {name}", it, least) for it in listed))

    sizes, copies = counts("dimensions", dimensions, 2), counts("instances", instances, 1)
    every = itertools.product(counts("functions", functions, 1), sizes, copies)
    return [BbobFunction(*each).problem("bbob{}.{}@{}".format(*each)) for each in every]


@dataclass(frozen=True)
class BbobFunction:
    """A BBOB function. It holds only numbers, so that it can be fingerprinted and sent to a worker."""

    function: int
    dimension: int
    instance: int

    def __call__(self, x: ArrayLike) -> float:
        return float(_from_ioh(self)(as_point(x, self.dimension)))

    def problem(self, name: str) -> Problem:
        require_between("Each of functions", self.function, 1, 24)
        return Problem(name, self, box(-5, 5, self.dimension), _from_ioh(self).optimum.y)


@functools.lru_cache(maxsize=4096)
def _from_ioh(which: BbobFunction) -> Any:
    try:
        import ioh
    except ImportError:
        raise ImportError("BBOB needs ioh: run pip install ioh.") from None
    return ioh.get_problem(which.function, instance=which.instance, dimension=which.dimension)
