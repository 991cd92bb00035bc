"""The entries `recent_usage` and `calendar`, for demand that the system's law does not foretell.

The docstring of `ATO-Parts-v0` says what they hold. Saved models rest on them.
"""

import numpy as np

from ato_gym.envs.parts.projections import LIMIT
from ato_gym.model.calendars import FIRST_MONDAY
from ato_gym.validation import Array

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
CALENDAR_COLUMNS = (*_WEEKDAYS, "month_cos", "month_sin", "year_cos", "year_sin")


def recent_usage(recent: Array, bom: Array, mean: Array, slope: Array) -> Array:
    """slope·A·(recent − μ), as (copies, n, spans), from the `recent` demand (copies, spans, m).

    `bom` (n, m), `mean` (m,) and `slope` (n,) may each have a leading axis of copies.
    """
    surplus = (recent - mean[..., None, :]).swapaxes(1, 2).astype(np.float32)
    usage = bom.astype(np.float32, copy=False) @ surplus
    return np.clip(slope[..., None] * usage, -LIMIT, LIMIT).astype(np.float32)


def calendar_of(dates: Array) -> Array:
    """The `CALENDAR_COLUMNS` for each of these days."""
    days = (dates - np.datetime64(FIRST_MONDAY)).astype(np.int64)
    columns = [np.eye(len(_WEEKDAYS))[days % len(_WEEKDAYS)]]
    for unit in ("M", "Y"):
        begun = dates.astype(f"M8[{unit}]")
        first, following = (each.astype("M8[D]") for each in (begun, begun + 1))
        angles = 2 * np.pi * ((dates - first) / (following - first))
        columns += [np.cos(angles), np.sin(angles)]
    return np.column_stack(columns).astype(np.float32)
