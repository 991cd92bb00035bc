"""The four figures that open a page: what to order, the stock's value, service, and the saving.

Service and saving come from a replay wherever there is a history. Only without one are they
simulated, and then they say so.
"""

import warnings
from typing import NamedTuple

import numpy as np

from ato_gym.baselines.names import GIVEN_LEVELS, ROLLING, make_baseline
from ato_gym.baselines.service import service_tally
from ato_gym.files.inputs import LoadedInputs
from ato_gym.intervals import amount, half_width, percent, ratio_of_means
from ato_gym.messages import counted
from ato_gym.planning.backtesting import DEFAULT_FIT, replay
from ato_gym.planning.following import spreadsheet_levels
from ato_gym.planning.forecasting.running import ratio
from ato_gym.planning.outcomes import Backtest
from ato_gym.planning.plans import Plan
from ato_gym.planning.policies import follows_history
from ato_gym.validation import Array

_SERVICE, _SAVING = "Service to expect", "Saving"


class Tile(NamedTuple):
    """One headline figure, with a heading above it and its fine print below."""

    heading: str
    figure: str
    detail: str


def replay_of(plan: Plan) -> Backtest | str:
    """The backtest of a plan's policy, or the reason why there is none."""
    if plan.inputs.files.history is None:
        return "there is no order history"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the plan has given the files' notes
            return replay(plan.inputs, {plan.policy: plan.policy}, DEFAULT_FIT)
    except ValueError as error:
        return f"the history cannot be replayed: {error}"


def of_plan(plan: Plan, replayed: Backtest | str) -> list[Tile]:
    """The tiles of a plan's page. `replayed` is what `replay_of` gave."""
    files = plan.inputs.files
    units = np.array([row[1] for row in plan.tables["order"][1:]]) * files.system.subunits
    lines, details = int((units > 0).sum()), []
    if lines and files.prices is not None:
        details.append(f"worth {_value(files.prices_for(units), units)}")
    if "expedite" in plan.tables:
        details.append(f"{counted(len(plan.tables['expedite']) - 1, 'open order')} to expedite")
    if "short" in plan.tables:
        details.append(f"{counted(len(plan.tables['short']) - 1, 'part')} will run out")
    tiles = [
        Tile("To order today", counted(lines, "part") if lines else "nothing", "; ".join(details)),
        _stock(files, plan.today.on_hand, "on hand today"),
    ]
    if isinstance(replayed, Backtest):
        return tiles + _as_replayed(replayed)
    if files.history is None and not follows_history(plan.policy):
        return tiles + _as_simulated(plan)
    return [*tiles, Tile(_SERVICE, "unknown", replayed), Tile(_SAVING, "unknown", replayed)]


def of_backtest(result: Backtest) -> list[Tile]:
    """The tiles of a backtest's page: averages over the replay of the first policy named."""
    files, trace = result.files, result.outcomes[result.foremost].trace
    period, lines = result.timeline.period, (trace.ordered > 0).sum(axis=1).mean()
    detail = "on average"
    if files.prices is not None:
        detail += f", worth {_value(files.prices, trace.ordered.mean(axis=0))}"
    if result.outcomes[result.foremost].levels is not None:
        detail += ", up to the levels below"
    return [
        Tile("To order", f"{lines:,.1f} parts a {period}", detail),
        _stock(files, trace.stock.mean(axis=0), "on hand, on average"),
        *_as_replayed(result),
    ]


def _as_replayed(result: Backtest) -> list[Tile]:
    name, period = result.foremost, result.timeline.period
    outcome, replayed = result.outcomes[name], counted(result.replayed, period)
    service = percent(outcome.fill_rate, outcome.fill_rate_error)
    detail = f"of units shipped at once, replayed on the last {replayed}"
    misses = _misses(result.files, outcome.fill_rate, np.array(outcome.fill_rates))
    tiles = [Tile(_SERVICE, service, f"{detail}; the next may differ{misses}")]
    rivals = {ROLLING: "the spreadsheet rule", result.reference: "your levels"}
    for rival, words in rivals.items():
        if rival is not None and rival != name:
            saving, error = result.saving(name, rival)
            doubt = "" if abs(saving) > error else ", which may be luck"
            detail = f"a {period} over {words} in that replay{doubt}"
            tiles.append(Tile(_SAVING, amount(saving, error), detail))
    return tiles


def _as_simulated(plan: Plan) -> list[Tile]:
    files, system = plan.inputs.files, plan.inputs.files.system
    levels, _ = spreadsheet_levels(system, system.mean_usage, system.usage_sd**2)
    spreadsheet = make_baseline(GIVEN_LEVELS, system, "priority", levels=levels)
    ours, theirs = (service_tally(system, policy) for policy in (plan.rule, spreadsheet))
    late, error = ratio_of_means(ours.late.sum(axis=0), ours.demand.sum(axis=0))
    savings = (theirs.costs - ours.costs).sum(axis=0).mean(axis=0)
    misses = _misses(files, 1 - late, 1 - ratio(ours.late.sum(axis=1), ours.demand.sum(axis=1)))
    proviso = "only if demand is as steady as stated"
    return [
        Tile(_SERVICE, percent(1 - late, error), f"of units shipped at once, {proviso}{misses}"),
        Tile(
            _SAVING,
            amount(savings.mean(), half_width(savings)),
            f"a {files.period or 'period'} over the spreadsheet rule, {proviso}",
        ),
    ]


def _misses(files: LoadedInputs, overall: float, fill_rates: Array) -> str:
    """A sentence to add, if any of the products' `fill_rates` is below its target."""
    if files.targets is None or not (missed := int((fill_rates < files.targets).sum())):
        return ""
    lowest, highest = (f"{100 * end(files.targets):g}%" for end in (np.nanmin, np.nanmax))
    target = f"the target of {lowest}" if lowest == highest else f"targets of {lowest} to {highest}"
    if overall < np.nanmin(files.targets):
        return f". This misses {target}"
    return f". It misses {target} for {counted(missed, 'product')}"


def _stock(files: LoadedInputs, units: Array, which: str) -> Tile:
    if files.prices is None:
        cost, period = amount(float(files.system.holding_costs @ units)), files.period or "period"
        return Tile(
            "The stock's cost", f"{cost} a {period}", f"{which}; for its value, give prices"
        )
    if unpriced := int(np.isnan(files.prices).sum()):
        which += f"; there is no price for {counted(unpriced, 'part')}"
    return Tile("The stock's value", _value(files.prices, units), which)


def _value(prices: Array, units: Array) -> str:
    """Of the parts that have a price."""
    value = amount(np.nansum(prices * units))
    return f"over {value}" if (np.isnan(prices) & (units > 0)).any() else value
