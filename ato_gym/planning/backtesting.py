"""What policies would have cost: fit on the first part of an order history, and replay the rest."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.agents.sources import named_sources
from ato_gym.baselines.names import FORECAST, GIVEN_LEVELS, ROLLING, ordering_of
from ato_gym.envs.hosting.drivers import Playable
from ato_gym.envs.hosting.wrapped import Wrapped
from ato_gym.envs.layers import encoding_of
from ato_gym.evaluation.score import Score
from ato_gym.files.options import Options
from ato_gym.files.subunits import in_users_units
from ato_gym.importers.statements import statements_in
from ato_gym.intervals import ratio_of_means
from ato_gym.loading import calibrate_backlog_costs, history_in, read
from ato_gym.model.demand.history import History
from ato_gym.model.system import System
from ato_gym.planning.following import levels_at, schedule_of
from ato_gym.planning.order_days import OnOrderDays, open_every_day
from ato_gym.planning.outcomes import Backtest, Outcome, Trace, block_means, blocks_of, by_blocks
from ato_gym.planning.policies import PlanInputs, policies_for
from ato_gym.scoring import compare
from ato_gym.simulation.playing import start
from ato_gym.validation import Array, numbers

_DEFAULT_POLICIES = (FORECAST, "best-ibs", "iss", "ibs")
DEFAULT_FIT = 0.7
# The end of the fitted part is played first, uncounted, to fill each policy's pipelines. It lasts
# this many of the longest lead times.
_WARMUP_LEAD_TIMES = 3


def backtest(
    source: str | os.PathLike[str],
    policies: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    fit: float = DEFAULT_FIT,
    levels: str | os.PathLike[str] | None = None,
    period: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    cancel_reversals: bool = False,
    encoding: str | None = None,
) -> Backtest:
    """Fit on the share `fit` of the order history in `source`, and replay the rest.

    `policies` is a list, or a dict from names of your choice. `rolling` is always among them.

    | a policy may be | such as |
    |---|---|
    | a name or a path, as for `benchmark` | `"forecast"`, `"iss"`, `"general"`, `"runs/mine"` |
    | anything that `evaluate` takes | an agent, a `Wrapped` model, a function of the `state` |
    | a function of the `system` that makes one | it is given the system that was fitted |

    `levels` is a table of your own. The other arguments are `load`'s. No decision depends on a
    later period's sales, provided that an agent was trained on the first part alone: `load_history`
    cuts a history in the same place.
    """
    options = Options(period, decimal, dates, cancel_reversals, encoding=encoding)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"source is {source!r:.60}; give the folder or workbook that has the orders"
        )
    files = read(source, options)
    history_in(files, source)  # refuses files without one
    sources = _one_source_each(policies or _DEFAULT_POLICIES, Path(os.path.abspath(source)).stem)
    has_forecast = _first_named(sources, FORECAST) is not None
    statements = statements_in([Path(source)], files, options) if has_forecast else []
    inputs = PlanInputs(files, options, statements, None if levels is None else os.fspath(levels))
    return replay(inputs, sources, float(numbers("fit", fit, 0)))


def _one_source_each(policies: Any, system_name: str) -> dict[str, Any]:
    sources: dict[str, Any] = {}
    for name, given in named_sources(policies).items():
        given = [
            each.replace("{system}", system_name) if isinstance(each, str) else each
            for each in given
        ]
        sources |= _numbered(name, given)
    if sources.get(ROLLING, ROLLING) != ROLLING:
        raise ValueError(
            f"{ROLLING} is the name of the rule that all are compared with; choose another"
        )
    return sources


def _numbered(name: str, several: list[Any]) -> dict[str, Any]:
    """Training seeds of one method each get a row."""
    if len(several) == 1:
        return {name: several[0]}
    return {f"{name} ({number})": each for number, each in enumerate(several, 1)}


def _first_named(sources: Mapping[str, Any], ordering: str) -> str | None:
    """The name of the first source that is this rule."""
    texts = {name: source for name, source in sources.items() if isinstance(source, str)}
    return next((name for name, text in texts.items() if ordering_of(text) == ordering), None)


def replay(inputs: PlanInputs, sources: Mapping[str, Any], fit: float) -> Backtest:
    """The work of `backtest`, on files that have been read and hold a history.

    Service targets are met here, on the fitted part alone.
    """
    files, _, statements, levels = inputs
    history = history_in(files, "the system")
    timeline, fitted = history.timeline, int(len(history) * fit) if 0 < fit < 1 else 0
    assert timeline is not None
    if not fitted:
        raise ValueError(
            f"--fit is {fit:g} of {len(history)} periods; both parts need at least one"
        )
    files = calibrate_backlog_costs(files._replace(system=history.split(fit)[0].fit(files.system)))
    system, last_day = files.system, timeline.day_of(len(history) - 1)
    if levels is not None and _first_named(sources, GIVEN_LEVELS) is None:
        sources = {**sources, GIVEN_LEVELS: GIVEN_LEVELS}
    sources = {**sources, ROLLING: ROLLING}
    if any(each.first <= last_day and each.last >= timeline.day_of(fitted) for each in statements):
        warnings.warn(
            "the table forecast speaks of replayed days, and is taken to have been known ahead",
            stacklevel=2,
        )
    warmup = min(fitted, int(_WARMUP_LEAD_TIMES * system.lead_times.max()))
    # The history's first period is time 0 of the season and of the order days.
    warmup += (fitted - warmup) % system.cycle
    inputs = inputs._replace(files=files)
    policies: dict[str, Any] = {}
    for name, source in sources.items():
        policies |= _numbered(name, policies_for(source, inputs, last_day, fitted - warmup))
    for name, policy in policies.items():
        _warn_if_trained_on(timeline.day_of(fitted), name, policy)
    demand = history.after(fitted - warmup)
    simulated = open_every_day(files) if files.order_days else system
    played, traces = dict(policies), {}
    for name, policy in policies.items():
        try:
            if files.order_days:
                played[name] = OnOrderDays(policy, files, timeline, fitted - warmup)
            traces[name] = _trace(simulated, played[name], demand, warmup)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
    scores = compare(simulated, played, demand=demand, warmup=warmup)
    blocks = blocks_of(len(history) - fitted, system)
    reference = _first_named(sources, GIVEN_LEVELS)
    outcomes = {
        name: _outcome(
            score,
            _levels_in(policies[name], system, fitted),
            scores[reference] if reference else None,
            traces[name],
            traces[ROLLING],
            demand.demand[warmup:],
            blocks,
        )
        for name, score in scores.items()
    }
    return Backtest(files, timeline, fitted, len(history) - fitted, policies, outcomes, reference)


def _warn_if_trained_on(first_replayed: date, name: str, policy: Any) -> None:
    """An agent of `ATO-Parts-v0` records the history that it was trained on."""
    trained = encoding_of(policy.model if isinstance(policy, Wrapped) else policy)
    if trained is None or trained.timeline is None:
        return
    if (last := trained.timeline.day_of(trained.history_ends - 1)) >= first_replayed:
        warnings.warn(
            f"{name} was trained on a history up to {last}, and the replay begins on "
            f"{first_replayed}, so its cost may flatter it; train on history.split(fit)[0]",
            stacklevel=4,
        )


def _trace(system: System, policy: Any, demand: History, warmup: int) -> Trace:
    """Replay the run that `compare` scored, with the same suppliers' delays, period by period."""
    simulator, driver = start(system, Playable(policy), "periodic", 1, 0, demand=demand)
    rows = []
    for arrived in demand.demand:
        driver.act(simulator)
        stock, waiting = simulator.on_hand[:, 0].copy(), simulator.backlog[:, 0].copy()
        simulator.step()
        served, ordered = simulator.served[:, 0], simulator.ordered[:, 0].copy()
        late = np.minimum(arrived, waiting - served)
        stock -= system.bom @ served
        backlog, missed = waiting - served - simulator.lost[:, 0], np.flatnonzero(late)
        held_up = (stock[:, None] < system.bom[:, missed]) @ late[missed]
        cost = simulator.rates.sum()
        rows.append((cost, arrived.sum(), late.sum(), ordered, stock, backlog, late, held_up))
    return Trace(*map(np.array, zip(*rows[warmup:], strict=True)))


def _levels_in(policy: Any, system: System, period: int) -> Array | None:
    if schedule := schedule_of(policy):
        return schedule.levels[period]
    return levels_at(policy, system, None)


def _outcome(
    score: Score,
    levels: Array | None,
    reference: Score | None,
    trace: Trace,
    rolling: Trace,
    sales: Array,
    blocks: int,
) -> Outcome:
    saving, error = by_blocks(rolling.cost - trace.cost, blocks)
    late, demand = (block_means(units, blocks) for units in (trace.late, trace.demand))
    errors = [
        ratio_of_means(block_means(missed, blocks), block_means(sold, blocks))[1]
        if sold.any()
        else np.nan
        for missed, sold in zip(trace.late_by_product.T, sales.T, strict=True)
    ]
    totals = sales.sum(axis=0)
    return Outcome(
        cost=score.cost,
        holding_cost=score.holding_cost,
        backlog_cost=score.backlog_cost,
        unstable=score.unstable,
        total=score.cost * score.periods,
        fill_rate=score.overall_fill_rate,
        saved=None if reference is None else (reference.cost - score.cost) * score.periods,
        levels=None if levels is None else in_users_units(score.system, levels),
        warnings=score.run_warnings,
        order_cost=score.order_cost,
        lost_sale_cost=score.lost_sale_cost,
        saving=saving,
        saving_error=error,
        fill_rate_error=ratio_of_means(late, demand)[1],
        trace=trace,
        fill_rates=(
            1 - trace.late_by_product.sum(axis=0) / np.where(totals, totals, np.nan)
        ).tolist(),
        fill_rates_error=errors,
        held_up=trace.held_up.sum(axis=0).tolist(),
    )
