"""Which optimum or published cost a score is compared with. Every such gap starts here."""

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.exact import Optimum
from ato_gym.bounds.ranking import is_attained_by_rosling
from ato_gym.catalogue.members import OPTIMUM, PERIODIC_ONLY, ReferenceCost
from ato_gym.catalogue.suites import stored_reference_cost
from ato_gym.model.system import System


def reference_cost_of(system: System, review: str, found: Bound | None) -> ReferenceCost | None:
    """The catalogue's optimum; or else the bound `found`, if that is one; or a published cost."""
    stored = stored_reference_cost(system, review)
    if stored is not None and stored.is_optimum:
        return stored
    if isinstance(found, Optimum) and found.is_tight and review in PERIODIC_ONLY:
        return ReferenceCost.of_optimum(found.value, found.upper, found.is_proven)
    if found is not None and is_attained_by_rosling(system, found):
        return ReferenceCost(OPTIMUM, found.value, 0.0, "Rosling's recursion for one product")
    return stored
