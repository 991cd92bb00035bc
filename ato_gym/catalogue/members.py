"""What defines a suite's member, and the cost that scores on it are compared with."""

from typing import NamedTuple

from ato_gym.intervals import with_error
from ato_gym.model.system import System

# The kinds of reference cost. The last is the cost of some policy, so another may beat it.
OPTIMUM, PUBLISHED_OPTIMUM, BEST_PUBLISHED = "optimum", "published optimum", "best published cost"
PERIODIC_ONLY, BOTH_CLOCKS = ("periodic",), ("periodic", "continuous")


class ReferenceCost(NamedTuple):
    """A system's optimum, or else the best cost that has been published for it.

    | field | meaning |
    |---|---|
    | `kind` | `"optimum"` if it is ours, `"published optimum"` or `"best published cost"` |
    | `value`, `error` | the cost per period, and how far off that may be, as by rounding |
    | `source` | who found it, or how |
    """

    kind: str
    value: float
    error: float
    source: str

    @classmethod
    def of_optimum(cls, lower: float, upper: float, is_proven: bool) -> "ReferenceCost":
        """The middle between the two ends that value iteration gives."""
        ground = "with a proven lower end" if is_proven else "converged but not proven"
        return cls(OPTIMUM, (lower + upper) / 2, (upper - lower) / 2, f"value iteration, {ground}")

    @property
    def is_optimum(self) -> bool:
        """Whether no policy can cost less."""
        return self.kind != BEST_PUBLISHED

    def __str__(self) -> str:
        return f"the {self.kind} is {with_error(self.value, self.error)} ({self.source})"


class Definition(NamedTuple):
    """A member's system, and what it `varies` or whose case it is.

    A case from the literature has its `published` cost, which holds under the `reviews`.
    """

    system: System
    varies: str
    published: ReferenceCost | None = None
    reviews: tuple[str, ...] = PERIODIC_ONLY
