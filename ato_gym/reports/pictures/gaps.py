"""How far each policy of a benchmark is from the bound, or from the optimum."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ato_gym.messages import counted
from ato_gym.reports import tables
from ato_gym.reports.pictures.canvas import BLUE, DARK, GREY, label_for, new_picture, open_frame
from ato_gym.reports.tables import ShownResults
from ato_gym.validation import Record

# The picture's height in inches: for its axis and title, and for each policy.
_FRAME_HEIGHT, _ROW_HEIGHT = 1.2, 0.42
# A policy's name is broken into lines of so many characters.
_NAME_WIDTH = 30
# If the largest gap is above the first share, the scale is logarithmic beyond the second.
_LARGE_GAP, _LINEAR_UP_TO = 0.5, 0.01
_LOGARITHMIC_TICKS = (0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)
# The systems' own gaps are spread over this part of a row, below the policy's mean.
_STRIP = (0.15, 0.4)


class _Summary(NamedTuple):
    """A policy's gap with the ends of its 95% interval, each None if there is none; and as text."""

    gap: float | None
    low: float | None
    high: float | None
    text: str


def by_policy(results: ShownResults) -> Figure:
    """A row for each policy. The gap is to the reference cost if every system has one."""
    references = [about.get("reference_cost") for about in results.systems.values()]
    to_reference = all(references)
    key = "gap_to_reference" if to_reference else "gap_to_tightest"
    target = tables.kind_of(filter(None, references)) if to_reference else "tightest bound"
    figure = new_picture(_FRAME_HEIGHT + _ROW_HEIGHT * len(results.ranking))
    axes = open_frame(figure.subplots())
    is_single, texts = len(results.systems) == 1, []
    for place, ranked in enumerate(results.ranking):
        rows = [row for row in results.rows if row["policy"] == ranked["policy"]]
        if is_single:
            summary = _of_one_system(rows[0], key)
        else:
            summary = _over_systems(ranked["to_reference"] if to_reference else ranked)
            scored = [row for row in rows if row.get(key) is not None]
            gaps, errors = ([row[name] or 0 for row in scored] for name in (key, f"{key}_error"))
            places = place + np.linspace(*_STRIP, len(scored))
            axes.errorbar(
                gaps, places, xerr=errors, fmt=".", color=GREY, markersize=4, elinewidth=1
            )
        if summary.gap is not None:
            axes.plot(summary.gap, place, "o", color=BLUE)
        if summary.low is not None and summary.high is not None:
            axes.plot([summary.low, summary.high], [place, place], "|-", color=BLUE)
        texts.append(summary.text)
    axes.axvline(0, color=DARK, linewidth=0.8)
    label = f"cost above the {target}, with 95% intervals"
    if max(row.get(key) or 0 for row in results.rows) > _LARGE_GAP:
        axes.set_xscale("symlog", linthresh=_LINEAR_UP_TO, linscale=0.5)
        axes.autoscale(axis="x")
        axes.set_xticks([tick for tick in _LOGARITHMIC_TICKS if tick <= axes.get_xlim()[1]])
        axes.minorticks_off()
        label += f"\n(the scale is logarithmic above {_LINEAR_UP_TO:.0%})"
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_yticks(
        range(len(texts)), [label_for(each["policy"], _NAME_WIDTH) for each in results.ranking]
    )
    axes.set(xlabel=label, ylim=(len(texts) - 0.4, -0.5))
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(range(len(texts)), texts, size="small")
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)
    title = "Blue: the interquartile mean over systems. Grey: each system."
    axes.set_title(label_for(next(iter(results.systems))) if is_single else title, size="medium")
    return figure


def _of_one_system(row: Record, key: str) -> _Summary:
    if row.get(key) is None:
        return _Summary(None, None, None, "no gap" if row["status"] == "ok" else row["status"])
    gap, error = row[key], row[f"{key}_error"] or 0
    text = tables.figure(row, key, share=True) + " (see warning)" * bool(row.get("warnings"))
    return _Summary(gap, gap - error, gap + error, text)


def _over_systems(mean: Record) -> _Summary:
    text = f"{tables.share_of(mean['gap'], mean)} on {counted(mean['systems'], 'system')}"
    return _Summary(
        mean["gap"], mean["low"], mean["high"], text if mean["systems"] else "not applicable"
    )
