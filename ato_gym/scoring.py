"""The door for scores and trajectories: `evaluate`, `compare`, `rollout`, `action_costs`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.hosting.drivers import Playable
from ato_gym.envs.hosting.hosts import Wrap
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import scores_of, scouted
from ato_gym.evaluation.score import Score
from ato_gym.evaluation.scores import Scores
from ato_gym.loading import SystemLike, as_system
from ato_gym.model.system import System
from ato_gym.simulation import Decision, State, branching
from ato_gym.simulation.playing import start
from ato_gym.simulation.rollouts import Rollout, check_rollout_size, record
from ato_gym.simulation.state import check_is_state, is_of_continuous_review
from ato_gym.validation import Array, count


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
    """Estimate a policy's cost per period in the long run, with its 95% interval.

    | argument | meaning |
    |---|---|
    | `system` | a `System`, the name of one, or a path |
    | `policy` | a function from `State` to `Decision`, or any model with a method `predict` |
    | `seed` | chooses the customers, who are the same for every policy and never a `reset`'s |
    | `review` | the clock: `"periodic"` or `"continuous"` |
    | `copies` | how many independent simulations run side by side |
    | `periods` | how many periods of each count; under a season, rounded up to whole cycles |
    | `warmup` | how many periods come before those; where lots last long, a random time is |
    | | added for each copy, unless `warmup` is 0 |
    | `precision` | the half-width to aim at, as a share of the cost; by default 0.003, or 0.01 |
    | | with over 12 components and products |
    | `wrap` | a function that applies a model's training wrappers; see also `Wrapped` |
    | `encoding` | the `Encoding` that a model was trained with, if that is of another system |
    | `demand` | a history to replay, whole and with no warm-up unless one is given |

    Sizes that you do not give grow until the run has settled, has met the rare events that matter,
    and is precise. Any doubt that is left comes as a warning, and stays in the score's `warnings`.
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
) -> Scores:
    """`evaluate` for several policies, which all meet the same customers.

    `policies` maps names of your choice to policies, and the result maps them to scores. So
    `scores["a"].minus(scores["b"])` is a paired difference. The other arguments are `evaluate`'s.
    """
    if not isinstance(policies, Mapping) or not policies:
        raise ValueError(f"policies is {policies!r:.60}; give a dict from names to policies")
    sizes = {"copies": copies, "periods": periods, "warmup": warmup}
    playable = {name: Playable(policy) for name, policy in policies.items()}
    return Scores(_scores(as_system(system), playable, review, seed, sizes, precision, demand))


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
    state: State | None = None,
) -> Rollout:
    """Play a policy, and record every state, decision and cost.

    By default one copy plays 100 periods. The arguments and the customers are those of `evaluate`.
    Under continuous review it ends when the last copy has reached `periods`.

    `state` is where to start, as in an environment's `reset`: one copy for all, or one for each.
    `periods` count from there, and a history in `demand` begins with the next period. Continuous
    review starts at time 0, with each open order due at the end of its slot of `state.pipeline`.
    """
    system = as_system(system)
    if state is not None:
        check_is_state(state)
        if review == "periodic" and is_of_continuous_review(state):
            raise ValueError("state is of continuous review; give review='continuous' as well")
        if copies is None and len(state) > 1:
            copies = len(state)
    if demand is None:
        copies, periods = 1 if copies is None else copies, 100 if periods is None else periods
    run = sizing.first_run(
        system, review, seed, copies=copies, periods=periods, warmup=0, demand=demand
    )
    check_rollout_size(system, review, run.copies, run.periods)
    playable = Playable(policy, wrap, encoding)
    simulator, driver = start(
        system, playable, review, run.copies, run.seed, demand=demand, state=state
    )
    for doubt in driver.doubts:
        warnings.warn(doubt, stacklevel=2)
    return record(simulator, driver, run.periods)


def action_costs(
    state: State,
    decisions: Decision | Iterable[Decision],
    policy: Any,
    *,
    periods: int | None = None,
    copies: int = 256,
    seed: int = 0,
) -> Array:
    """The total costs (K, copies) of K first `decisions` in one `state`, if `policy` follows.

    | argument | meaning |
    |---|---|
    | `state` | one copy, such as `env.unwrapped.state` or `state[k]`, of periodic review |
    | `decisions` | a list of K `Decision`s, or one with K rows of `order`, `serve` or both |
    | `policy` | anything that `evaluate` takes; it decides from the second period on |
    | `periods` | in all, the first included; by default 30 more than the latest delivery takes |
    | `copies`, `seed` | how many futures are sampled, and which |

    A column is one future. It has the same customers and suppliers' delays in every row, so the
    difference of two rows is paired. Whatever the seeds, these are never the futures of an
    environment, of `evaluate` or of `rollout`.

    A `State` does not say how late its overdue units are. They count as one period late, as in an
    environment's `reset`. A policy with memory is reset, and begins in the second period as in a
    new episode; so give one that is not being played elsewhere. Continuous review is refused, since
    a `State` does not hold the coming epochs at which orders may be placed.
    """
    check_is_state(state)
    if len(state) != 1:
        raise ValueError(f"state has {len(state):,} copies; give one at a time, as state[k]")
    if is_of_continuous_review(state) or not state.system.has_whole_lead_times:
        raise ValueError(
            "state is of continuous review, and action_costs is for periodic review; use ATO-v0, "
            "with system.with_period(length) if lead times are not whole"
        )
    first = branching.stacked(decisions, state.system)
    periods = branching.usual_periods(state.system) if periods is None else periods
    periods, copies, seed = (
        count("periods", periods),
        count("copies", copies),
        count("seed", seed, 0),
    )
    costs, doubts = branching.total_costs(state, first, Playable(policy), periods, copies, seed)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return costs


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
        for place, doubt in enumerate(score.run_warnings):
            if score.unstable and place == 0:  # the first one says what keeps growing
                warnings.warn(f"{name} is unstable: {doubt}", RuntimeWarning, stacklevel=3)
            else:
                warnings.warn(f"{name}: {doubt}" if len(scores) > 1 else doubt, stacklevel=3)
    return scores
