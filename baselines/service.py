"""Backlog costs from fill-rate targets.

A newsvendor is short in the share h / (h + b) of periods, so a product's share of late units goes
about as 1/b. Each round simulates a policy, and multiplies b by that share over the one allowed.

Rounds under levels for single components, which need no tuning, set the costs against each other.
Then all move by one factor, until the product that is worst served under `best-ibs` meets its
target. Only a common factor is safe there: a shortage of a shared part falls on the cheapest
product, so raising one cost passes it on to the next. Other products may therefore end above their
targets.

Tuning `best-ibs` is the dear part. So short tunings find the factor, by the secant method on
logarithms, and a full one mostly confirms it. That last one is the very policy that a plan needs.
"""

import warnings

import numpy as np

from ato_gym.baselines.names import make_baseline
from ato_gym.baselines.ordering.single_items import solved_rule
from ato_gym.baselines.rule import Baseline, Setting
from ato_gym.baselines.tuning.grid import fits_the_engine
from ato_gym.baselines.tuning.levels import roughly_tuned
from ato_gym.evaluation import sizing
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.evaluation.tally import Tally, tally_of
from ato_gym.messages import some
from ato_gym.model.newsvendor import rough_backlog_costs
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.simulation import natural_review
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.state import Policy
from ato_gym.store import stored
from ato_gym.validation import Array

_SEED = 5 * TUNING_SEED
_ROUGH_ROUNDS = 6
# There are at most so many short tunings. They end once the next step would change the costs by
# less than this factor.
_SHORT_TUNINGS, _SHORT_STEP = 4, 1.5
# The late units are taken to go as b to minus a power within these limits, and at first as 1/b.
_POWERS = (0.3, 1.3)
# `best-ibs` is tuned in full so many times if it serves far too well, and up to the second number
# while it has never met the targets.
_TUNINGS, _MOST_TUNINGS = 3, 10
# A rough round takes this power of its step, since neighbours move too. No step exceeds a factor of
# `_LONGEST_STEP`.
_DAMPING, _LONGEST_STEP = 0.6, 6
# The worst served product is to have between these shares of the late units that it is allowed.
# Whole levels may jump over that band, and then the nearest below it stands.
_BAND = (0.8, 1.02)
# The share that is aimed at. It lies near the top, where the least stock is held beyond the target.
_AIM = 0.94


def with_targets_met(system: System, targets: Array) -> System:
    """The system with backlog costs under which `best-ibs` meets the `targets`.

    Those are fill rates by product, with NaN to keep a product's backlog cost. A target that cannot
    be met gives a warning.
    """
    costs, unmet = _search(system, targets.tobytes())
    if unmet:
        warnings.warn(
            f"no backlog cost was found that meets the service target of {some(unmet)}; "
            "lower it, or give that product a backlog cost",
            stacklevel=3,
        )
    return system.replace(backlog_costs=costs)


@stored
def _search(system: System, packed_targets: bytes) -> tuple[Array, list[str]]:
    """The backlog costs found, and the products that miss their targets even so."""
    system = rough_backlog_costs(system, np.frombuffer(packed_targets))
    targets = _Targets(system, np.frombuffer(packed_targets))
    if not targets.is_set.any():
        return system.backlog_costs, []
    for k in range(_ROUGH_ROUNDS):
        late = targets.lateness(system, _untuned(system))
        system = targets.raised(system, late ** (_DAMPING * (1 - k / _ROUGH_ROUNDS)))

    secant = _Secant()
    for _ in range(_SHORT_TUNINGS):
        factor = secant.step(targets.lateness(system, _roughly_best(system)).max())
        system = targets.raised(system, factor)
        if 1 / _SHORT_STEP < factor < _SHORT_STEP:
            break

    tried: list[tuple[Array, System]] = []
    (lowest, highest), secant = _BAND, _Secant()  # the two kinds of tuning serve a little apart
    for done in range(1, _MOST_TUNINGS + 1):
        late = targets.lateness(system, make_baseline("best-ibs", system))
        tried.append((late, system))
        has_met = any(each.max() <= highest for each, _ in tried)
        if lowest <= late.max() <= highest or (has_met and done >= _TUNINGS):
            break
        system = targets.raised(system, secant.step(late.max()))
    if meeting := [each for each in tried if each[0].max() <= highest]:
        return max(meeting, key=lambda each: each[0].max())[1].backlog_costs, []
    late, system = min(tried, key=lambda each: each[0].max())
    return system.backlog_costs, [system.products[i] for i in np.flatnonzero(late > highest)]


class _Targets:
    """The products that have a fill rate to meet, and the shares of units that may be late."""

    def __init__(self, system: System, fill_rates: Array) -> None:
        self._allowed = 1 - fill_rates
        self.is_set = ~np.isnan(fill_rates) & system.sells

    def lateness(self, system: System, policy: Policy) -> Array:
        """Each product's late units over those allowed, or 0."""
        tally = service_tally(system, policy, _SEED)
        late = tally.late.sum(axis=1) / np.maximum(tally.demand.sum(axis=1), np.finfo(float).tiny)
        return np.where(self.is_set, late / self._allowed, 0)

    def raised(self, system: System, factors: Array | float) -> System:
        """The system with these products' backlog costs multiplied by the `factors`."""
        steps = np.where(self.is_set, np.clip(factors, 1 / _LONGEST_STEP, _LONGEST_STEP), 1)
        return system.replace(backlog_costs=system.backlog_costs * steps)


class _Secant:
    """The steps of the common factor. The last step and its effect tell how strongly it acts."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None

    def step(self, worst: float) -> float:
        """What to multiply the costs by, if the worst lateness is now this."""
        miss, power = float(np.log(max(worst, np.finfo(float).tiny) / _AIM)), 1.0
        if self._last is not None and self._last[1]:
            last_miss, last_step = self._last
            power = float(np.clip((last_miss - miss) / last_step, *_POWERS))
        step = float(np.clip(miss / power, -np.log(_LONGEST_STEP), np.log(_LONGEST_STEP)))
        self._last = miss, step
        return float(np.exp(step))


def _roughly_best(system: System) -> Baseline:
    """`best-ibs` after a short gradient descent alone, without its searches and contests."""
    if not fits_the_engine(system):
        return make_baseline("best-ibs", system)
    start = OrderUpToRule.nearest_to(_untuned(system).ordering)
    return make_baseline(roughly_tuned(Setting(system, natural_review(system)), start), system)


def _untuned(system: System) -> Baseline:
    """`iss`, unless there are lots. It ignores those, and would hardly ever be short."""
    if (system.lots.least == 1).all():
        return make_baseline("iss", system)
    return make_baseline(solved_rule(system, False), system)


def service_tally(system: System, policy: Policy, seed: int = 0) -> Tally:
    """The policy's tally on a run that all policies share, and long enough for fill rates."""
    run = sizing.first_run(system, natural_review(system), seed)
    longer = int(effort.SERVICE_ROUND / sizing.effort_of(system, run))
    run = run._replace(periods=run.periods * max(longer, 1))
    return tally_of(system, policy, run, with_controls=False, with_perfect=False)
