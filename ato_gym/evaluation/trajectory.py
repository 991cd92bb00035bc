"""Every state, decision and cost of a run."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ato_gym.envs.encoding import Encoding
from ato_gym.evaluation import sizing
from ato_gym.evaluation.drivers import start
from ato_gym.evaluation.hosts import Wrap
from ato_gym.files import SystemLike, as_system
from ato_gym.simulation import simulator_for
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.simulation.simulator import MAX_CELLS
from ato_gym.validation import Array

_STATE = (
    "time",
    "on_hand",
    "backlog",
    "pipeline",
    "position",
    "balance",
    "demand",
    "may_order",
    "overdue",
)


@dataclass(frozen=True, eq=False, repr=False)
class Rollout:
    """Arrays over (steps, copies, ...): the `State` before each step, then what the step did.

    Costs are those accrued in the step, so `cost.sum() / elapsed.sum()` is weighted by time.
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

    @property
    def cost(self) -> Array:
        return self.holding_cost + self.backlog_cost + (self.order_cost + self.lost_sale_cost)

    def __repr__(self) -> str:
        return f"<Rollout of {self.time.shape[0]} steps, {self.time.shape[1]} copies>"


def rollout(
    system: SystemLike,
    policy: Any,
    periods: float | None = None,
    *,
    seed: int = 0,
    review: str = "periodic",
    copies: int | None = None,
    wrap: Wrap | None = None,
    encoding: Encoding | None = None,
    demand: Any = None,
) -> Rollout:
    """Play one copy for 100 periods, or as given. The customers are those of `evaluate`.

    Under continuous review it ends when the last copy has reached `periods`.
    """
    system = as_system(system)
    if demand is None:
        copies, periods = 1 if copies is None else copies, 100 if periods is None else periods
    run = sizing.first_run(
        system, review, seed, copies=copies, periods=periods, warmup=0, demand=demand
    )
    steps = run.periods * simulator_for(review).steps_per_period(system)
    numbers_a_step = run.copies * len(system.bom) * (system.lead_times.max() + len(_STATE))
    if steps * numbers_a_step > MAX_CELLS / 2:
        raise ValueError(
            f"a rollout of {run.periods:g} periods exceeds 2 GB; take fewer, or evaluate"
        )
    options = {"wrap": wrap, "encoding": encoding, "demand": demand}
    simulator, driver = start(system, policy, review, run.copies, run.seed, **options)
    for doubt in driver.doubts:
        warnings.warn(doubt, stacklevel=2)
    records = []
    while simulator.time.min() < run.periods:
        state = simulator.state()
        driver.act(simulator)
        simulator.step()
        elapsed = np.full(run.copies, simulator.elapsed)
        done = (units.T.copy() for units in (simulator.ordered, simulator.served, simulator.lost))
        costs = np.zeros((len(COST_NAMES), run.copies))
        costs[: len(simulator.rates)] = simulator.rates * elapsed
        records.append([*(getattr(state, name) for name in _STATE), *done, elapsed, *costs])
    return Rollout(*map(np.stack, zip(*records, strict=True)))
