"""Scoring one policy, or several on the same customers."""

import warnings
from collections.abc import Mapping
from typing import Any

from ato_gym.envs.encoding import Encoding
from ato_gym.evaluation import sizing
from ato_gym.evaluation.drivers import Wrap
from ato_gym.evaluation.score import Score
from ato_gym.evaluation.tally import Run, simulate
from ato_gym.files import SystemLike, as_system
from ato_gym.system import System
from ato_gym.validation import positive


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
    | `copies`, `periods`, `warmup` | the run; those not given are chosen to reach `precision` |
    | `precision` | the 95% half-width over the cost: 0.003 on small systems, else 0.01 |
    | `wrap` | applies an agent's training wrappers to an environment |
    | `encoding` | the `Encoding` that an agent was trained with, if of another system |
    | `demand` | a history to replay, whole and with no warm-up unless one is given |

    It warns if the cost keeps growing, or if the precision is out of reach.
    """
    system = as_system(system)
    sizes = copies, periods, warmup, seed
    options = {"wrap": wrap, "encoding": encoding, "demand": demand}
    return _scores(system, {"the policy": policy}, review, sizes, precision, options)["the policy"]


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
    sizes = copies, periods, warmup, seed
    return _scores(as_system(system), policies, review, sizes, precision, {"demand": demand})


def _scores(
    system: System,
    policies: Mapping[str, Any],
    review: str,
    sizes: tuple[Any, Any, Any, int],
    precision: float | None,
    options: dict[str, Any],
) -> dict[str, Score]:
    aim = (
        sizing.default_precision(system) if precision is None else positive("precision", precision)
    )
    run = sizing.first_run(system, review, *sizes, options["demand"])
    free = "periods" if sizes[1] is None else "copies" if sizes[0] is None else ""
    while True:
        scores = {name: score_of(system, own, run, **options) for name, own in policies.items()}
        errors = [own.error / own.cost for own in scores.values() if own.cost and not own.unstable]
        reached, short = max(errors, default=0), sizing.too_short(system, run)
        factor = max((reached / aim) ** 2, short if errors else 0)
        if not (factor > 1 and free and options["demand"] is None):
            break
        larger = sizing.grown(system, run, 1.3 * factor, free)
        if larger.copies * larger.periods < 1.2 * run.copies * run.periods:
            found = f"a precision of {aim:.2%} is out of reach, and the interval is {reached:.2%}"
            if short > 1:
                found = (
                    "stock-outs are too rare and too dear for this run, so the cost may be too low"
                )
            warnings.warn(f"{found}; give more {free} for a longer run", stacklevel=3)
            break
        run = larger
    for name in (name for name, own in scores.items() if own.unstable):
        message = f"{name} is unstable: its cost keeps growing, so it has no long-run average"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return scores


def score_of(system: System, policy: Any, run: Run, **options: Any) -> Score:
    replayed = options.get("demand") is not None
    return Score(system, run, simulate(system, policy, run, **options), replayed)
