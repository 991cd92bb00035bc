"""Allocation rules: from a `State` to the units of each product to serve."""

from collections.abc import Callable

from ato_gym.baselines.allocation.lp import LP
from ato_gym.baselines.allocation.priority import Priority
from ato_gym.baselines.allocation.queues import Fcfs, Fifo
from ato_gym.baselines.rule import Rule, Setting
from ato_gym.validation import one_of

ALLOCATIONS: dict[str, Callable[[Setting], Rule]] = {
    "lp": LP,
    "priority": Priority,
    "fifo": Fifo,
    "fcfs": Fcfs,
}


def allocation_rule(setting: Setting) -> Rule:
    rule = setting.allocation
    return rule if callable(rule) else ALLOCATIONS[one_of("allocation", rule, ALLOCATIONS)](setting)
