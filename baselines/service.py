"""Backlog costs from fill-rate targets.

A newsvendor is short in the share h / (h + b) of periods, so a product's share of late units goes
about as 1/b. Each round simulates a policy, and multiplies b by that share over the one allowed.

Rounds under levels for single components, which need no tuning, set the costs against each other.
Rounds under `best-ibs` then move all by one factor, until the product that is worst served meets
its target. Only a common factor is safe there: a shortage of a shared part falls on the cheapest
product, so raising one cost passes it on to the next. Other products may therefore end above their
targets.
"""

import warnings
from functools import lru_cache

import numpy as np

from ato_gym.baselines.names import make_baseline
from ato_gym.baselines.ordering.single_items import solved_rule
from ato_gym.evaluation import sizing
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.evaluation.tally import Tally, tally_of
from ato_gym.messages import some
from ato_gym.model.newsvendor import rough_backlog_costs
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.simulation import natural_review
from ato_gym.simulation.state import Policy
from ato_gym.validation import Array

_SEED = 5 * TUNING_SEED
# Tuned rounds go on, up to the most, while none has met the targets.
_ROUGH_ROUNDS, _TUNED_ROUNDS, _MOST_TUNED_ROUNDS = 6, 5, 10
# A rough round takes this power of its step, since neighbours move too. No step exceeds a factor of
# `_LONGEST_STEP`.
_DAMPING, _LONGEST_STEP = 0.6, 4
# The worst served product is to have between these shares of the late units that it is allowed.
# Whole levels may jump over so narrow a band, and then the nearest below it stands.
_BAND = (0.94, 1.02)


def with_targets_met(system: System, targets: Array) -> System:
    """The system with backlog costs under which `best-ibs` meets the `targets`.

    Those are fill rates by product, with NaN to keep a product's backlog cost. A target that cannot
    be met gives a warning.
    """
    found, unmet = _search(rough_backlog_costs(system, targets), targets.tobytes())
    if unmet:
        warnings.warn(
            f"no backlog cost was found that meets the service target of {some(unmet)}; "
            "lower it, or give that product a backlog cost",
            stacklevel=3,
        )
    return found


# A command, or a program that passes a path around, may load one file several times.
@lru_cache(maxsize=4)
def _search(system: System, packed_targets: bytes) -> tuple[System, list[str]]:
    """The system found, and the products that miss their targets even so."""
    allowed = 1 - np.frombuffer(packed_targets)
    is_set = ~np.isnan(allowed) & system.sells
    if not is_set.any():
        return system, []

    def lateness(policy: Policy) -> Array:
        """Each product's late units over those allowed, or 0."""
        tally = service_tally(system, policy, _SEED)
        late = tally.late.sum(axis=1) / np.maximum(tally.demand.sum(axis=1), np.finfo(float).tiny)
        return np.where(is_set, late / allowed, 0)

    def times(factors: Array) -> System:
        steps = np.where(is_set, np.clip(factors, 1 / _LONGEST_STEP, _LONGEST_STEP), 1)
        return system.replace(backlog_costs=system.backlog_costs * steps)

    for k in range(_ROUGH_ROUNDS):
        system = times(lateness(_untuned(system)) ** (_DAMPING * (1 - k / _ROUGH_ROUNDS)))
    tried: list[tuple[Array, System]] = []
    lowest, highest = _BAND
    for done in range(1, _MOST_TUNED_ROUNDS + 1):
        tried.append((late := lateness(make_baseline("best-ibs", system)), system))
        has_met = any(each.max() <= highest for each, _ in tried)
        if lowest <= late.max() <= highest or (has_met and done >= _TUNED_ROUNDS):
            break
        system = times(late.max() / np.mean(_BAND))
    if meeting := [each for each in tried if each[0].max() <= highest]:
        return max(meeting, key=lambda each: each[0].max())[1], []
    late, system = min(tried, key=lambda each: each[0].max())
    return system, [system.products[i] for i in np.flatnonzero(late > highest)]


def _untuned(system: System) -> Policy:
    """`iss`, unless there are lots. It ignores those, and would hardly ever be short."""
    if (system.lots.least == 1).all():
        return make_baseline("iss", system)
    return make_baseline(solved_rule(system, False), system)


def service_tally(system: System, policy: Policy, seed: int = 0) -> Tally:
    """The policy's tally on a run that all policies share, and long enough for fill rates."""
    run = sizing.first_run(system, natural_review(system), seed)
    longer = int(effort.SERVICE_ROUND / sizing.effort_of(system, run))
    run = run._replace(periods=run.periods * max(longer, 1))
    return tally_of(system, policy, run, with_controls=False)
