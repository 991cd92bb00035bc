"""Allocation rules: from a `State` to the units of each product to serve."""

from collections.abc import Callable

from ato_gym.baselines.allocation.lookahead import Lookahead
from ato_gym.baselines.allocation.lp import LP
from ato_gym.baselines.allocation.priority import Priority
from ato_gym.baselines.allocation.queues import Fcfs, Fifo
from ato_gym.baselines.rule import Rule, Setting
from ato_gym.validation import one_of

ALLOCATIONS: dict[str, Callable[[Setting], Rule]] = {
    "lp": LP,
    "priority": Priority,
    "lookahead": Lookahead,
    "fifo": Fifo,
    "fcfs": Fcfs,
}
# The rules under which a shortage falls on the cheapest products. One set of levels suits them all.
SERVE_BY_COST = ("lp", "priority", "lookahead")


def allocation_rule(setting: Setting) -> Rule:
    rule = setting.allocation
    return rule if callable(rule) else ALLOCATIONS[one_of("allocation", rule, ALLOCATIONS)](setting)
