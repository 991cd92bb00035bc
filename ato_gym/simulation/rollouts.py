"""Every state, decision and cost of a run."""

from dataclasses import dataclass, fields

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import simulator_for
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.simulation.playing import Driver
from ato_gym.simulation.simulator import MAX_CELLS, Simulator
from ato_gym.validation import Array


@dataclass(frozen=True, eq=False, repr=False)
class Rollout:
    """A run, step by step. Each attribute is an array over (steps, copies, ...).

    | attributes | hold, for each step |
    |---|---|
    | `time`, `on_hand`, `backlog`, `pipeline`, `position`, `balance` | the `State` before it |
    | `demand`, `may_order`, `overdue` | more of that `State` |
    | `ordered`, `served`, `lost` | the units that it ordered, served and lost |
    | `elapsed` | the time that it took |
    | `holding_cost`, `backlog_cost`, `order_cost`, `lost_sale_cost` | what accrued in it |
    | `cost` | their sum, so `cost.sum() / elapsed.sum()` is the mean cost per period |
    | `regime` | the one that drew `demand`; it is for analysis, and is there even if it is hidden |
    """

    time: Array
    on_hand: Array
    backlog: Array
    pipeline: Array
    position: Array
    balance: Array
    demand: Array
    may_order: Array
    overdue: Array
    ordered: Array
    served: Array
    lost: Array
    elapsed: Array
    holding_cost: Array
    backlog_cost: Array
    order_cost: Array
    lost_sale_cost: Array
    regime: Array

    @property
    def cost(self) -> Array:
        """The four costs together, as (steps, copies)."""
        return self.holding_cost + self.backlog_cost + (self.order_cost + self.lost_sale_cost)

    def __repr__(self) -> str:
        return f"<Rollout of {self.time.shape[0]} steps, {self.time.shape[1]} copies>"


_FIELDS = [field.name for field in fields(Rollout)]
# The fields that are attributes of the `State`.
_STATE = _FIELDS[: _FIELDS.index("ordered")]


def check_rollout_size(system: System, review: str, copies: int, periods: float) -> None:
    """Refuse a rollout that would not fit into memory."""
    steps = periods * simulator_for(review).steps_per_period(system)
    numbers_a_step = copies * len(system.bom) * (system.lead_times.max() + len(_STATE))
    if steps * numbers_a_step > MAX_CELLS / 2:
        raise ValueError(f"a rollout of {periods:g} periods exceeds 2 GB; take fewer, or evaluate")


def record(simulator: Simulator, driver: Driver, periods: float) -> Rollout:
    """Play until `periods` have passed in every copy."""
    records, ends = [], simulator.time + periods
    while (simulator.time < ends).any():
        state, regime = simulator.state(), simulator.regime.copy()
        driver.act(simulator)
        simulator.step()
        elapsed = np.full(simulator.copies, simulator.elapsed)
        done = (units.T.copy() for units in (simulator.ordered, simulator.served, simulator.lost))
        costs = np.zeros((len(COST_NAMES), simulator.copies))
        costs[: len(simulator.rates)] = simulator.rates * elapsed
        records.append([*(getattr(state, name) for name in _STATE), *done, elapsed, *costs, regime])
    return Rollout(*map(np.stack, zip(*records, strict=True)))
