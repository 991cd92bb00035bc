"""The ordering rule that the actions of `ATO-Parts-v0` move."""

from typing import Any

import numpy as np

from ato_gym.envs.parts.newsvendors import newsvendors_of
from ato_gym.model.system import System
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import MAX_UNITS, nearest, refuse


def reference_for(system: System, given: Any = None, argument: str = "reference") -> OrderUpToRule:
    """From a baseline's name, a policy with levels, the levels, or a function that gives one.

    The default is each component's newsvendor level. An error names the `argument`.
    """
    if given is None:
        return OrderUpToRule.base_stocks(newsvendors_of(system).levels)
    if callable(given) and not (hasattr(given, "levels") or hasattr(given, "ordering")):
        return reference_for(system, given(system), argument)
    policy, n = given, len(system.components)
    if isinstance(given, str):
        from ato_gym.baselines.names import BEST, make_baseline  # which loads the bounds

        policy = make_baseline(given, system)
        if given == BEST and not hasattr(policy.ordering, "levels"):  # it orders by `sp`
            policy = make_baseline("best-ibs", system)
    rule = getattr(policy, "ordering", policy)
    rule = getattr(rule, "independent", rule)
    levels = np.asarray(getattr(rule, "levels_by_phase", getattr(rule, "levels", rule)))
    is_numeric = levels.dtype.kind in "iuf"
    if levels.shape not in ((n,), (1, n), (system.demand.phases, n)) or not is_numeric:
        raise ValueError(
            f"{argument} is {given!r:.60}; give a baseline that has levels, such as best-ibs, "
            f"or {n} levels"
        )
    remedy = f"it must be a number within ±{MAX_UNITS:.0e}"
    refuse(argument, levels, ~(np.abs(levels) <= MAX_UNITS), remedy)
    plain = OrderUpToRule.base_stocks(nearest(levels))
    if isinstance(rule, OrderUpToRule):
        return plain.replace(lot_sizes=rule.lot_sizes, caps=rule.caps, lot_offsets=rule.lot_offsets)
    return plain
