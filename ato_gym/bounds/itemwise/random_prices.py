"""The bound item by item, under prices that depend on the outcome.

Prices are learned from a sequence of independent samples. Each of the later samples is first
*scored*, by shares that were set before it was drawn, and only then learned from. The items are
solved once, on the tallies of all scored samples.

That errs low on average. Under the best policy, the items' cost is linear in the tallies, and its
mean is no more than that policy's true cost, since every sample met feasible prices that did not
know it. Solving the items on the tallies can only give less.

The interval is that of the bound's first-order change from sample to sample, at the positions that
`shares` assumes. Before a season's lull the best positions lie lower, where costs vary more. So
under a season or regimes the items are also solved on separate *sections* of the samples, if that
is affordable, and the wider of the two intervals counts.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

import numpy as np

from ato_gym.bounds.bound import Bound, Fallbacks, Sampling, best_of, with_fallbacks
from ato_gym.bounds.itemwise.iteration import UNSOLVED, Solution, solve, without_iterating
from ato_gym.bounds.itemwise.outcomes import Outcomes, with_long_delays
from ato_gym.bounds.itemwise.priced_items import PricedItem, priced_items
from ato_gym.bounds.itemwise.pricing import Pricing, Tally
from ato_gym.bounds.relaxations import made_punctual
from ato_gym.intervals import half_width
from ato_gym.model.system import System, common_cycle
from ato_gym.runtime import effort, progress
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array, TooLarge

NAME = "item by item at random prices, sampled"
# Tells this module's random numbers from those of other methods under the same seed.
_STREAM = 8
# Order days are kept as far as their common cycle stays within this. A component whose own do not
# fit may also order in between, which is a relaxation.
_LONGEST_CYCLE = 420
# The sections together get as much effort as the bound itself.
_SECTIONS = 8

# The ways to fall back, as a bound's method words them.
_MORE_DAYS = "random prices allow more order days"
_NO_DELAYS = "random prices leave out the delays"
LONG_DELAYS = "delays longer than the lead time are not counted in full"


@per_system
def bound(system: System, sampling: Sampling) -> Bound:
    """For a system whose customers wait, and whose regimes are as `seen_system` leaves them."""
    bounds = [_bound(outcomes, sampling, fallbacks) for outcomes, fallbacks in _models(system)]
    return best_of(bounds)


def _models(system: System) -> Iterator[tuple[Outcomes, Fallbacks]]:
    """Long delays leave short windows without a price. So they are tried both in and left out."""

    def named(what: str, affected: Array) -> Fallbacks:
        return [(what, system.components[j]) for j in system.components_in_use if affected[j]]

    every = np.gcd(system.order_every, common_cycle(system, _LONGEST_CYCLE))
    fallbacks = named(_MORE_DAYS, every < system.order_every)
    system = system.replace(order_every=every)
    is_long, outcomes = with_long_delays(system), Outcomes(system)
    if _can_bear_holding(outcomes):
        yield outcomes, fallbacks + named(LONG_DELAYS, is_long)
    if is_long.any():
        punctual = made_punctual(system, is_long)
        while (more := with_long_delays(punctual)).any():  # the order of pricing has changed
            punctual, is_long = made_punctual(punctual, more), is_long | more
        yield Outcomes(punctual), fallbacks + named(_NO_DELAYS, is_long)


def _can_bear_holding(outcomes: Outcomes) -> bool:
    """Whether the windows that are priced have the room to give each part the mean price h."""
    system = outcomes.system
    beyond = np.zeros(len(system.components))
    for part in outcomes.parts:
        if not part.is_priced.all():
            share = max(part.priced_share, np.finfo(float).eps)
            beyond[part.component] = system.holding_costs[part.component] * (1 / share - 1)
    return bool((beyond @ system.bom < system.backlog_costs)[system.sells].all())


def _bound(outcomes: Outcomes, sampling: Sampling, fallbacks: Fallbacks) -> Bound:
    system, parts = outcomes.system, outcomes.parts
    if not parts:
        return Bound(0.0, 0.0, NAME)
    size = effort.price_samples(
        sampling.iterations,
        parts=len(parts),
        lines=sum(len(part.products) for part in parts),
        situations=sum(part.seen.size for part in parts),
        products=len(system.products),
        cycle=outcomes.cycle,
        window=outcomes.periods_drawn,
    )
    pricing, values = Pricing(outcomes, size.bins), []
    sections = _Sections(outcomes, pricing.tallies)
    for number in range(size.unscored + size.scored):
        progress.report("random prices", number / (size.unscored + size.scored))
        rng = np.random.default_rng([sampling.seed, _STREAM, number])
        sample = outcomes.sample(size.per_phase, rng)
        cells = pricing.cells(sample)
        if number >= size.unscored:
            values.append(pricing.score(sample, cells))
            if len(values) % (size.scored // _SECTIONS) == 0:
                sections.close_one()
        pricing.learn(cells)
    items = priced_items(outcomes, pricing.tallies)
    solutions = list(_solved(items, 1.0))
    fallbacks = fallbacks + [
        (UNSOLVED, item.name)
        for item, solution in zip(items, solutions, strict=True)
        if (item.least > 1 or item.is_limited or item.order_cost > 0) and not solution.is_solved
    ]
    value, error = sum(each.value for each in solutions), max(half_width(values), sections.error)
    return Bound(max(value, 0.0), error, with_fallbacks(NAME, fallbacks))


class _Sections:
    """The bound on successive sections of the samples that the growing `tallies` take in."""

    def __init__(self, outcomes: Outcomes, tallies: list[Tally]) -> None:
        self._outcomes, self._tallies = outcomes, tallies
        self._is_kept_up = outcomes.system.demand.phases > 1
        self._values: list[float] = []
        self._so_far: list[Array | float] = [0.0] * len(tallies)

    def close_one(self) -> None:
        """Solve the items on the samples since the last call, or give up if one is not solved."""
        if not self._is_kept_up:
            return
        before, self._so_far = self._so_far, [np.array(tally) for tally in self._tallies]
        section = [Tally(*np.subtract(*pair)) for pair in zip(self._so_far, before, strict=True)]
        items = priced_items(self._outcomes, section)
        with progress.listening(None):
            solutions = list(takewhile(lambda each: each.is_solved, _solved(items, 1 / _SECTIONS)))
        self._is_kept_up = len(solutions) == len(section)
        self._values.append(sum(each.value for each in solutions))

    @property
    def error(self) -> float:
        """The 95% half-width of the sections' mean, or 0 if they were given up."""
        return half_width(self._values) if self._is_kept_up else 0.0


def _solved(items: list[PricedItem], share: float) -> Iterator[Solution]:
    """What each item provably costs, its constant included, for this `share` of the effort."""
    budgets = share * effort.item_budgets(np.array([item.rough_cost() for item in items]))
    for done, (item, budget) in enumerate(zip(items, budgets, strict=True)):
        progress.report("bound item by item", done / len(items))
        days = item.order_days
        solution = without_iterating(item, item.stage_costs())._replace(is_solved=False)
        if effort.item_laws(len(days), 1, item.table_size / len(item.weights)) <= budget:
            with suppress(TooLarge):
                solution = solve(item, budget)
        yield solution._replace(value=item.constant + solution.value)
