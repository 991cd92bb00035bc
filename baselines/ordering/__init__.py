"""Ordering rules: from a `State` to the units of each component to order."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.best_ibs import best_ibs
from ato_gym.baselines.ordering.beyond import capped, s_s
from ato_gym.baselines.ordering.chance import Random
from ato_gym.baselines.ordering.coordinated import coordinated
from ato_gym.baselines.ordering.ibs import ibs
from ato_gym.baselines.ordering.iss import iss
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.ordering.sp import SP
from ato_gym.baselines.rule import Rule, Setting
from ato_gym.validation import one_of

ORDERINGS: dict[str, Callable[[Setting], Rule]] = {
    "ibs": ibs,
    "best-ibs": best_ibs,
    "coordinated": coordinated,
    "iss": iss,
    "s-S": s_s,
    "capped": capped,
    "rosling": Rosling,
    "sp": SP,
    "random": Random,
}


def ordering_rule(rule: str | Rule, setting: Setting, levels: ArrayLike | None = None) -> Rule:
    if (rule == "base-stock") != (levels is not None):
        raise ValueError("base-stock needs levels=, one per component, and no other rule takes any")
    if levels is not None:
        return BaseStock(setting.system, levels)
    if callable(rule):
        return rule
    return ORDERINGS[one_of("ordering", rule, [*ORDERINGS, "base-stock"])](setting)
