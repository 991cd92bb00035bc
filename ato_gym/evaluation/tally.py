"""One run of a policy, summed up for each copy.

A large run of a policy without memory is played in *blocks* of copies, one on each core. A copy has
its own customers and its own sums, so no figure depends on the blocks.
"""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.evaluation.controls import Controls
from ato_gym.evaluation.run import Run
from ato_gym.evaluation.staggering import Cycle, MeanPath, draw_stagger, groups_of
from ato_gym.evaluation.sums import Sums
from ato_gym.model.lots import may_strand_odd_units
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.runtime.threads import NUMBERS_PER_THREAD, in_threads, spans
from ato_gym.simulation import Simulator
from ato_gym.simulation.opening import Opening
from ato_gym.simulation.playing import Driver, start
from ato_gym.simulation.simulator import is_memoryless
from ato_gym.validation import Array

# To `spans`, one step of one component or product is as much work as so many numbers. It is more in
# truth, but the threads take turns at the interpreter many times in a step.
_NUMBERS_PER_ITEM = 3
_STEPS_PER_REPORT = 64
# Means that differ by less than this share count as equal.
_ROUNDING = 1e-12


class Tally(NamedTuple):
    """Means per period, with copies along the last axis.

    | field | shape | holds |
    |---|---|---|
    | `costs` | (parts, spans, copies) | those of `COST_NAMES` that the simulator has |
    | `perfect_cost` | (spans, copies) | the cost under perfect allocation: φ(Q) − h·Q + orders |
    | `position` | (spans, n, copies) | the inventory position after ordering |
    | `backlog` | (spans, m, copies) | what still waits after serving |
    | `demand`, `late` | (m, copies) | units demanded, and those not served at the first chance |
    | `controls` | (controls, copies) | control variates, each with the mean 0; there may be none |

    `cycles` are what the copies did in step. `doubts` are the driver's. `started_empty` is the mask
    of the run's `Opening`.
    """

    costs: Array
    perfect_cost: Array
    position: Array
    backlog: Array
    demand: Array
    late: Array
    controls: Array
    cycles: list[Cycle]
    doubts: tuple[str, ...] = ()
    started_empty: Array | None = None


def tally_of(
    system: System,
    policy: Any,
    run: Run,
    *,
    with_controls: bool,
    with_perfect: bool = True,
    demand: Any = None,
) -> Tally:
    """Play `policy` on this run. `demand` is a history to replay. Tuning has no use for the
    `perfect_cost`, and saves its LPs by playing without.

    A long-run cost must not hold starting stock that is stranded. Where lots would strand it, the
    run starts without. Where the policy turns out to, it is played again without.
    """
    lead_in, delays = draw_stagger(system, run)
    shares = _shares_of(system, policy, run) if demand is None else [groups_of(run)]

    def play(empty: Array | None) -> Tally:
        blocks, opening = [], Opening(lead_in, empty)
        for edges in shares:
            only = slice(edges[0], edges[-1]) if len(shares) > 1 else None
            simulator, driver = start(
                system,
                policy,
                run.review,
                run.copies,
                run.seed,
                demand=demand,
                opening=opening,
                only=only,
            )
            blocks.append(_Block(simulator, driver, run, edges, with_controls, with_perfect))
        tally = _tally_of_blocks(blocks, delays)
        return tally._replace(doubts=blocks[0].driver.doubts, started_empty=empty)

    if not (system.features and run.warmup > 0 and demand is None):
        return play(None)
    odd = may_strand_odd_units(system)
    tally = play(odd)
    return play(odd | (system.waiting_usage == 0)) if _gave_up_on_a_part(system, tally) else tally


def _gave_up_on_a_part(system: System, tally: Tally) -> bool:
    """Whether some component is only for products of which every customer was lost."""
    is_served = (tally.demand - tally.late > _ROUNDING * tally.demand).any(axis=1)
    has_a_use = system.bom @ (system.sells & (is_served | ~system.loses)) > 0
    return not has_a_use[system.components_in_use].all()


def simulate(
    simulator: Simulator,
    driver: Driver,
    run: Run,
    with_controls: bool,
    delays: Array | None = None,
) -> Tally:
    """Each copy counts `run.periods` after its warm-up, which is put off by its `delays`."""
    block = _Block(simulator, driver, run, groups_of(run), with_controls, with_perfect=True)
    return _tally_of_blocks([block], np.zeros(1) if delays is None else delays)


def _shares_of(system: System, policy: Any, run: Run) -> list[Array]:
    """For each thread that pays, the edges of the groups of copies that it plays."""
    edges = groups_of(run)
    if run.review != "periodic" or not is_memoryless(policy):
        return [edges]
    per_group = _NUMBERS_PER_ITEM * sum(system.bom.shape) * int(edges[1])
    return [edges[first : last + 1] for first, last in spans(len(edges) - 1, per_group)]


def _tally_of_blocks(blocks: list["_Block"], delays: Array) -> Tally:
    """Play the blocks side by side, and join what they saw in the order of their copies."""

    def play(first: int, last: int) -> None:
        for block in blocks[first:last]:
            block.play(delays)

    in_threads(play, len(blocks), NUMBERS_PER_THREAD)
    joined, *others = blocks
    for other in others:
        joined.sums.join(other.sums)
        joined.path.join(other.path)
        joined.controls.join(other.controls)
    means = joined.sums.means()
    return Tally(**means, controls=joined.controls.means(), cycles=joined.path.cycles())


class _Block:
    """A simulator with some of a run's copies: the groups between these `edges`."""

    def __init__(
        self,
        simulator: Simulator,
        driver: Driver,
        run: Run,
        edges: Array,
        with_controls: bool,
        with_perfect: bool,
    ) -> None:
        self._simulator, self.driver, self._run = simulator, driver, run
        self._copies = slice(edges[0], edges[-1])
        self.sums = Sums(simulator, run, with_perfect=with_perfect)
        self.path = MeanPath(simulator, run, edges - edges[0])
        self.controls = Controls(simulator, run, wanted=with_controls)

    def play(self, delays: Array) -> None:
        """`delays` are those of all the run's copies, or one for all."""
        simulator, run, sums, controls = self._simulator, self._run, self.sums, self.controls
        first, last = float(run.warmup), float(run.warmup + run.periods)
        is_periodic = run.review == "periodic"
        counts_together = is_periodic and not run.stagger
        # Times are by copy, or one for all. `before` and `after` are on the clocks of the warm-ups.
        time: Array = np.zeros(1 if is_periodic else simulator.copies)
        put_off = delays[self._copies] if len(delays) > 1 else delays
        before = time - put_off
        earliest, latest = -float(delays.max()), -float(delays.min())
        now, steps = earliest, 0
        while now < last:
            if steps % _STEPS_PER_REPORT == 0:
                progress.report("simulating", (now - earliest) / (last - earliest))
            self.driver.act(simulator)
            counts = latest + steps >= first or not is_periodic
            if counts:
                sums.note_before_step()
            controls.note_before_step()
            simulator.step()
            steps, next_time = steps + 1, time + 1 if is_periodic else simulator.time
            after = next_time - put_off if run.stagger else next_time
            self.path.add_step(time, next_time)
            controls.add_step(before, after, latest + steps if is_periodic else after.max())
            if counts and counts_together:
                sums.add_period(now)
            elif counts:
                sums.add_steps(before, after)
            now, before, time = now + 1 if is_periodic else after.min(), after, next_time
