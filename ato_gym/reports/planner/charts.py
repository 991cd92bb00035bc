"""Stock, backlog, cost and forecasts over a replay, as SVG paths."""

from typing import NamedTuple

import numpy as np

from ato_gym.baselines.names import ROLLING
from ato_gym.intervals import amount
from ato_gym.messages import counted
from ato_gym.planning.following import schedule_of
from ato_gym.planning.forecasting.running import lagged, trailing
from ato_gym.planning.outcomes import Backtest
from ato_gym.validation import Array, nearest

# More lines than this cannot be told apart.
_COLOURS = ("blue", "orange", "grey")
# The box of a chart, and the margin that keeps a line at 0 or at the peak inside it.
_WIDTH, _HEIGHT, _MARGIN = 1000, 100, 2


class Chart(NamedTuple):
    """It runs from 0 to its `peak`. `paths` are by colour, and the last is drawn on top."""

    title: str
    peak: str
    paths: dict[str, str]


def colours_of(result: Backtest) -> dict[str, str]:
    """Colours by name, for the first policy, `rolling`, and the planner's own or else the next."""
    names = dict.fromkeys([result.foremost, ROLLING, result.reference, *result.outcomes])
    return dict(zip(filter(None, names), _COLOURS, strict=False))


def charts_of(result: Backtest) -> list[Chart]:
    """The charts of stock, backlog and cost so far, each with a line for up to three policies."""
    files, colours = result.files, colours_of(result)
    traces = {colours[name]: result.outcomes[name].trace for name in reversed(colours)}
    if files.prices is not None and not np.isnan(files.prices).any():
        stock, prices = "Stock on hand, at its value", files.prices
    else:
        stock = f"Stock on hand, at its cost per {result.timeline.period}"
        prices = files.system.holding_costs
    stocks = {colour: trace.stock @ prices for colour, trace in traces.items()}
    backlogs = {colour: trace.backlog.sum(axis=1) for colour, trace in traces.items()}
    costs = {colour: trace.cost.cumsum() for colour, trace in traces.items()}
    return [
        _chart(stock, stocks),
        _chart("Backlog, in units that customers wait for", backlogs),
        _chart("Cost so far", costs),
    ]


def forecast_chart(result: Backtest) -> Chart | None:
    """The foremost policy's forecasts against sales, over all products, if it makes forecasts.

    Each period shows the sales of a typical lead time up to it, and the forecast from before that.
    """
    schedule, history = schedule_of(result.policies[result.foremost]), result.files.history
    if schedule is None or history is None or schedule.span > result.fitted:
        return None
    sold = trailing(history.series().sum(axis=1), schedule.span)[result.fitted :]
    forecast = lagged(schedule.sales.sum(axis=1), schedule.span)[result.fitted :]
    title = f"Units sold in the last {counted(schedule.span, result.timeline.period)}"
    return _chart(title, {"grey": sold, "blue": nearest(forecast)})


def _chart(title: str, lines: dict[str, Array]) -> Chart:
    peak = max(line.max() for line in lines.values()).item()
    paths = {colour: _path(line / (peak or 1)) for colour, line in lines.items()}
    return Chart(title, f"{peak:,}" if isinstance(peak, int) else amount(peak), paths)


def _path(shares: Array) -> str:
    across = np.linspace(0, _WIDTH, len(shares))
    down = _HEIGHT - _MARGIN - (_HEIGHT - 2 * _MARGIN) * shares
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in zip(across, down, strict=True))
