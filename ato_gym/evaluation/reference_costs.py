"""Which optimum or published cost a score is compared with. Every such gap starts here."""

from typing import Protocol, runtime_checkable

from ato_gym.bounds.bound import Bound
from ato_gym.catalogue.members import PERIODIC_ONLY, ReferenceCost
from ato_gym.catalogue.suites import stored_reference_cost
from ato_gym.model.system import System


@runtime_checkable
class Optimum(Protocol):
    """A `Bound` that encloses the optimum under periodic review, from `value` to `upper`."""

    @property
    def value(self) -> float: ...
    @property
    def upper(self) -> float: ...
    @property
    def is_proven(self) -> bool: ...


def reference_cost_of(system: System, review: str, found: Bound | None) -> ReferenceCost | None:
    """`found`, if that bound of the system is an `Optimum`; or else what the catalogue has."""
    if isinstance(found, Optimum) and review in PERIODIC_ONLY:
        return ReferenceCost.of_optimum(found.value, found.upper, found.is_proven)
    return stored_reference_cost(system, review)
