"""The classical policies: any ordering rule with any allocation rule.

| module | holds |
|---|---|
| `names` | the table of policy names, and how a baseline is made from one |
| `rule` | `Baseline`, and the `Setting` that a rule is built for |
| `ordering`, `allocation` | the rules |
| `classical` | `best`: the cheapest pair of them |
| `optimal` | the policy that attains the optimum of a small system |
| `tuning`, `search` | gradient descent, and local search on the simulator |
| `joint_search`, `reserves` | that search over all of a baseline's parameters; tuning `reserve` |
| `tunings` | a tuned baseline in the terms that can be stored |
| `selection` | whether one policy is clearly cheaper than another |
| `service` | backlog costs that meet fill-rate targets |
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from ato_gym.baselines.names import make_baseline
from ato_gym.baselines.rule import Baseline, Rule
from ato_gym.envs.policy_agent import as_agent
from ato_gym.loading import SystemLike, as_system

__all__ = ["Baseline", "as_agent", "make"]


def make(
    name: str | Rule,
    system: SystemLike,
    allocation: str | Rule = "lp",
    *,
    levels: ArrayLike | None = None,
    review: str | None = None,
    seed: int = 0,
    effort: float = 1.0,
) -> Baseline:
    """The policy with ordering rule `name`. Either rule may be your own callable.

    Orderings are `ibs`, `best-ibs`, `coordinated`, `iss`, `rosling`, `sp`, `s-S`, `capped`,
    `random`, and `base-stock` with your `levels`. Allocations are `lp`, `priority`, `lookahead`,
    `reserve`, `fifo` and `fcfs`; `"iss+fcfs"` names both at once, and `best` is the cheapest pair.
    `optimal` attains `bounds.optimum` on a small system, and is for periodic review alone. Every
    other policy runs on both clocks. `review` is the one that it is tuned for: periodic by default,
    if the lead times are whole. `seed` is for that tuning and for sampled programs, and `effort`
    multiplies the length of its gradient descents and searches.
    """
    return make_baseline(
        name, as_system(system), allocation, levels=levels, review=review, seed=seed, effort=effort
    )
