"""The versioned suites, as users see them. Their systems never change; their figures may."""

import math
from typing import NamedTuple

from ato_gym.benchmark import records
from ato_gym.bounds.bound import Bound
from ato_gym.catalogue import figures
from ato_gym.catalogue.members import PUBLISHED_OPTIMUM, Definition, ReferenceCost
from ato_gym.catalogue.suites import definitions, full_name
from ato_gym.files.documents import to_document
from ato_gym.model.system import System
from ato_gym.validation import Record

_NOT_COMPUTED: Record = {
    "bound": {"value": math.nan, "error": math.nan, "method": "not computed"},
    "best": ["", math.nan, math.nan],
}


# Programs unpack a member into these six, so what came later is no field.
class _Figures(NamedTuple):
    system: System
    varies: str
    bound: Bound
    best_policy: str
    best_cost: float
    best_error: float


class Member(_Figures):
    """A system, and what is known of its cost per period under periodic review.

    | attribute | meaning |
    |---|---|
    | `system`, `varies` | the system, and what it varies; or for a published case, whose it is |
    | `bound` | the tightest bound |
    | `best_policy`, `best_cost`, `best_error` | our best rule or agent, its cost and half-width |
    | `reference_cost` | the optimum or published cost, as `Score.reference_cost`; or None |
    | `published_optimum` | its value, if it is a published optimum; or None |
    """

    reference_cost: ReferenceCost | None = None

    @property
    def published_optimum(self) -> float | None:
        """None also where the best published cost is not known to be optimal."""
        known = self.reference_cost
        return known.value if known and known.kind == PUBLISHED_OPTIMUM else None


def suite(name: str = "suite-v1") -> dict[str, Member]:
    """The members of `suite-v1`, `beyond-v1`, `exact-v1` or `published-v1`, by name."""
    return {
        key: member_of(definition, figures.stored(key, definition.system))
        for key, definition in definitions(full_name(name)).items()
    }


def member_of(definition: Definition, computed: Record) -> Member:
    """`computed` has the keys of `catalogue.figures`. A figure that it lacks is NaN."""
    known = _NOT_COMPUTED | computed
    member = Member(definition.system, definition.varies, Bound(**known["bound"]), *known["best"])
    member.reference_cost = figures.optimum_in(computed) or definition.published
    return member


def as_record(member: Member) -> Record:
    """The member as plain data, with its system's document."""
    optimum = member.published_optimum
    return ({} if optimum is None else {"published_optimum": optimum}) | {
        "varies": member.varies,
        "bound": records.of_bound(member.bound),
        "best": [member.best_policy, member.best_cost, member.best_error],
        "reference_cost": records.of_reference_cost(member.reference_cost),
        "system": to_document(member.system),
    }
