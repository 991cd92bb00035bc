"""The door for scores and trajectories: `evaluate`, `compare` and `rollout`."""

import warnings
from collections.abc import Mapping
from typing import Any

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.hosting.drivers import Playable
from ato_gym.envs.hosting.hosts import Wrap
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import scores_of, scouted
from ato_gym.evaluation.score import Score
from ato_gym.loading import SystemLike, as_system
from ato_gym.model.system import System
from ato_gym.simulation.playing import start
from ato_gym.simulation.rollouts import Rollout, check_rollout_size, record


def evaluate(
    system: SystemLike,
    policy: Any,
    *,
    seed: int = 0,
    review: str = "periodic",
    copies: int | None = None,
    periods: float | None = None,
    warmup: float | None = None,
    precision: float | None = None,
    wrap: Wrap | None = None,
    encoding: Encoding | None = None,
    demand: Any = None,
) -> Score:
    """The long-run cost of a policy, or of anything with Stable-Baselines3's `predict`.

    | argument | meaning |
    |---|---|
    | `seed` | one seed gives every policy the same customers, and never those of a `reset` |
    | `copies`, `periods`, `warmup` | the run; those not given are chosen from the run itself |
    | | under a season, `periods` is rounded up to whole cycles |
    | | where lots last long, each copy's warm-up is longer by a random time, unless it is 0 |
    | `precision` | the 95% half-width over the cost: 0.003 on small systems, else 0.01 |
    | `wrap` | applies an agent's training wrappers to an environment; see also `Wrapped` |
    | `encoding` | the `Encoding` that an agent was trained with, if of another system |
    | `demand` | a history to replay, whole and with no warm-up unless one is given |

    The run grows until it has settled, has met the rare events that matter, and is precise. What
    doubt is left comes as a warning, and stays in the score's `warnings`.
    """
    sizes = {"copies": copies, "periods": periods, "warmup": warmup}
    policies = {"the policy": Playable(policy, wrap, encoding)}
    (score,) = _scores(as_system(system), policies, review, seed, sizes, precision, demand).values()
    return score


def compare(
    system: SystemLike,
    policies: Mapping[str, Any],
    *,
    seed: int = 0,
    review: str = "periodic",
    copies: int | None = None,
    periods: float | None = None,
    warmup: float | None = None,
    precision: float | None = None,
    demand: Any = None,
) -> dict[str, Score]:
    """`evaluate` for several policies on one run, so that `a.minus(b)` is a paired difference."""
    if not isinstance(policies, Mapping) or not policies:
        raise ValueError(f"policies is {policies!r:.60}; give a dict from names to policies")
    sizes = {"copies": copies, "periods": periods, "warmup": warmup}
    playable = {name: Playable(policy) for name, policy in policies.items()}
    return _scores(as_system(system), playable, review, seed, sizes, precision, demand)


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
    check_rollout_size(system, review, run.copies, run.periods)
    playable = Playable(policy, wrap, encoding)
    simulator, driver = start(system, playable, review, run.copies, run.seed, demand=demand)
    for doubt in driver.doubts:
        warnings.warn(doubt, stacklevel=2)
    return record(simulator, driver, run.periods)


def _scores(
    system: System,
    policies: Mapping[str, Playable],
    review: str,
    seed: int,
    sizes: dict[str, Any],
    precision: float | None,
    demand: Any,
) -> dict[str, Score]:
    """From a user's arguments to the scores, with their doubts as Python warnings."""
    wanted = sizing.precision_for(system, precision)
    run = sizing.first_run(system, review, seed, demand=demand, **sizes)
    if demand is None and system.demand.cycle > 1:
        run = run._replace(periods=run.periods + -run.periods % system.demand.cycle)
    free = {name for name, size in sizes.items() if size is None and demand is None}
    # A user who sets the size of the sample has asked for no precision.
    aim = wanted if free - {"warmup"} else None
    scores = scores_of(system, policies, run, free, aim, demand=demand)
    for name, policy in policies.items() if "periods" in free else ():
        if staggered := scouted(policy, scores[name], free, same_copies="copies" not in free):
            scores = scores_of(system, policies, staggered, free, aim)
    for name, score in scores.items():
        for doubt in score.run_warnings:
            if score.unstable:
                warnings.warn(f"{name} is unstable: {doubt}", RuntimeWarning, stacklevel=3)
            else:
                warnings.warn(f"{name}: {doubt}" if len(scores) > 1 else doubt, stacklevel=3)
    return scores
