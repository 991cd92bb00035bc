"""Allocation rules: from a `State` to the units of each product to serve.

| module | holds |
|---|---|
| `priority` | dearest product first |
| `lp` | the paper's rule, which serves down to the backlog LP's targets |
| `lookahead` | keeping parts for dearer customers who are about to come |
| `reserve` | critical levels: cheap products are served only from stock above a reserve |
| `queues` | `fifo` and `fcfs`, by order of arrival |
"""

from collections.abc import Callable
from typing import NamedTuple

from ato_gym.baselines.allocation.lookahead import Lookahead
from ato_gym.baselines.allocation.lp import LP
from ato_gym.baselines.allocation.priority import Priority
from ato_gym.baselines.allocation.queues import Fcfs, Fifo
from ato_gym.baselines.allocation.reserve import Reserve
from ato_gym.baselines.rule import Rule, Setting
from ato_gym.model.features import NO_FEATURES, TERMS_DEMAND_AND_LOSSES, WAITING_CUSTOMERS, Handled
from ato_gym.validation import one_of


class Allocation(NamedTuple):
    """How to `build` a rule, and the features that it `handles`."""

    build: Callable[[Setting], Rule]
    handles: Handled = NO_FEATURES


RESERVE = "reserve"
ALLOCATIONS = {
    "lp": Allocation(LP, TERMS_DEMAND_AND_LOSSES),
    "priority": Allocation(Priority, TERMS_DEMAND_AND_LOSSES),
    "lookahead": Allocation(Lookahead, TERMS_DEMAND_AND_LOSSES),
    "fifo": Allocation(Fifo, WAITING_CUSTOMERS),
    "fcfs": Allocation(Fcfs, WAITING_CUSTOMERS),
    RESERVE: Allocation(Reserve, TERMS_DEMAND_AND_LOSSES),
}
# The rules under which a shortage falls on the cheapest products. One set of levels suits them all.
SERVE_BY_COST = ("lp", "priority", "lookahead")


def allocation_rule(setting: Setting) -> Rule:
    """The rule that the setting names, or the user's own."""
    if callable(setting.allocation):
        return setting.allocation
    build, handles = ALLOCATIONS[one_of("allocation", setting.allocation, ALLOCATIONS)]
    remedy = "use an allocation that does, such as lp"
    setting.system.check_handled(handles, setting.allocation, remedy)
    return build(setting)
