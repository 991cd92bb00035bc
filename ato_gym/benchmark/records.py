"""What jobs return: plain data that JSON holds and any process can send.

A system's job gives its definition, bounds and reference cost. A policy's job gives `plays`, one
for each training seed, with an `order_map` and a `curve` for the pictures, each None if there is
none. A job that has no plays gives a `status` and a `message`.
"""

from typing import Any

import numpy as np

from ato_gym.bounds.bound import Bound
from ato_gym.catalogue.members import ReferenceCost
from ato_gym.envs.hosting.drivers import Playable
from ato_gym.evaluation.score import Score
from ato_gym.files.documents import to_document
from ato_gym.model.system import System, most_at_stake
from ato_gym.simulation.opening import Opening
from ato_gym.simulation.playing import start
from ato_gym.simulation.slices import order_map
from ato_gym.validation import Record

# A trace shows up to so many components and products, at so many moments. They are a period apart,
# or under continuous review spread over so many of the longest lead times.
_TRACED_ITEMS, _MOMENTS, _LEAD_TIMES = 48, 100, 4
_LONGEST_MESSAGE = 800
# Beyond so many components and products, two entries of the state say little about a policy.
_MAPPED_ITEMS = 12


def of_bound(bound: Bound) -> Record:
    """Without its levels."""
    return {"value": bound.value, "error": bound.error, "method": bound.method}


def of_reference_cost(reference: ReferenceCost | None) -> Record | None:
    """Its `kind`, `value`, `error` and `source`."""
    return None if reference is None else reference._asdict()


def of_system(
    system: System, c_star: Bound, tightest: Bound, reference: ReferenceCost | None
) -> Record:
    """The result of a system's job."""
    return {
        "system": to_document(system),
        "c_star": of_bound(c_star),
        "tightest": of_bound(tightest),
        "reference_cost": of_reference_cost(reference),
    }


def of_play(score: Score, policy: Any) -> Record:
    """One policy's run: a mean per copy of each cost, and what the report shows."""
    return {
        "run": score.run._asdict(),
        "unstable": score.unstable,
        "warnings": list(score.run_warnings),
        **{name: costs.tolist() for name, costs in score.by_copy.items()},
        "plain_costs": score.plain_costs.tolist(),
        "fill_rates": score.fill_rates.tolist(),
        "fill_rate_errors": score.error_of("fill_rates").tolist(),
        "trace": _trace(score, policy),
    }


def of_order_map(system: System, policy: Any, review: str) -> Record | None:
    """The default map of `plots.orders`, for a small system under periodic review."""
    if review != "periodic" or sum(system.bom.shape) > _MAPPED_ITEMS:
        return None
    try:
        return order_map(system, Playable(policy))[0]._asdict()
    except Exception:  # a policy may refuse states that it never meets, and keeps its score
        return None


def of_failure(cause: BaseException | str) -> Record:
    """The result of a job that raised an error, or whose worker died."""
    message = cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}"
    return {"status": "failed", "message": message[:_LONGEST_MESSAGE]}


def _trace(score: Score, policy: Any) -> Record:
    """Stock and backlog of copy 0 after serving, for the items with most at stake."""
    system = score.system
    span = float(_MOMENTS if score.review == "periodic" else _LEAD_TIMES * system.lead_times.max())
    components, products = most_at_stake(system, _TRACED_ITEMS)
    opening = Opening(empty=score.started_empty)
    simulator, driver = start(
        system, Playable(policy), score.review, 1, score.seed, opening=opening
    )
    stock, backlog = [], []
    for moment in score.warmup + np.arange(_MOMENTS) * span / _MOMENTS:
        while simulator.time[0] <= moment:
            on_hand, waiting = simulator.on_hand[components, 0], simulator.backlog[products, 0]
            driver.act(simulator)
            simulator.step()
        served = simulator.served[:, 0]
        left = on_hand - system.bom[components] @ served
        stock.append(left / system.subunits[components] if (system.subunits > 1).any() else left)
        backlog.append(waiting - (served + simulator.lost[:, 0])[products])

    def by_name(names: tuple[str, ...], items: Any, moments: list[Any]) -> Record:
        return dict(zip((names[k] for k in items), np.transpose(moments).tolist(), strict=True))

    return {
        "periods": span,
        "stock": by_name(system.components, components, stock),
        "backlog": by_name(system.products, products, backlog),
    }
