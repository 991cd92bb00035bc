"""The paper's bound C*, by (4), (5) and (9).

In the multistage program, let every position be chosen a shortest lead time L₁ before the final
instant. Knowing more cannot raise the minimum, so the result is a bound. All demand before that
moment is then known and can be made up for, which leaves a two-stage program:

    C* = min over real y of E[φ(X − y) − h·(X − y)],   X = A·(demand over L₁).

| module | holds |
|---|---|
| `levels` | the minimum over fixed levels, exact where demand can be enumerated |
| `kelley` | cutting planes, for that exact case |
| `approximation` | stochastic approximation, for the rest |
"""

from dataclasses import replace

import numpy as np

from ato_gym.bounds.bound import Bound, Method, Sampling
from ato_gym.bounds.digits import cost_ratio_obstacle
from ato_gym.bounds.program import Program
from ato_gym.bounds.two_stage.levels import minimise
from ato_gym.model.features import SUPPLIERS_TERMS
from ato_gym.model.newsvendor import cost_factor
from ato_gym.model.system import System
from ato_gym.store import stored


def c_star_of(system: System, seed: int = 0) -> Bound:
    """`bounds.c_star`, for a `System`: C*, with y* as its levels."""
    return METHOD(system, Sampling(seed=seed))


def c_star_if_it_holds(system: System) -> Bound:
    """C*, or NaN if it is refused for a system with features. The method then gives the reason."""
    reason = METHOD.refusal(system) if system.features else ""
    return Bound(np.nan, np.nan, reason) if reason else c_star_of(system)


def shortest_lead_time(system: System) -> float:
    """L₁, among the components in use."""
    return float(system.lead_times[system.components_in_use].min())


@stored
def _c_star(system: System, seed: int) -> Bound:
    windows = np.full(len(system.components), shortest_lead_time(system))
    minimum = minimise(system, windows, seed, by_tables=True)
    return replace(minimum, method=f"C*, {minimum.method}")


def _may_beat(system: System, value: float) -> bool:
    """φ(Q) ≤ Σ dearest_j·Q_j⁺, so C* is at most a sum of newsvendors, here taken as normal."""
    program = Program.of(system, system.components_in_use)
    dearest, sd = program.dearest[program.row], program.sd[program.row]
    stock_outs = np.clip(program.holding / np.where(dearest > 0, dearest, 1), 0, 1)
    newsvendors = dearest * sd * cost_factor(stock_outs)
    return bool(newsvendors.sum() * np.sqrt(shortest_lead_time(system)) >= value)


METHOD = Method(
    lambda system, sampling: _c_star(system, sampling.seed),
    cost_ratio_obstacle,
    relaxes="multistage",
    may_beat=_may_beat,
    handles=SUPPLIERS_TERMS,
)
