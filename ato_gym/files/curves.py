"""`curve.json`: a training run's learning curve, in the run's folder."""

import json
from pathlib import Path

import numpy as np

from ato_gym.files.atomic import write_text
from ato_gym.files.versions import check_version

VERSION = 1
NAME = "curve.json"
# A row (steps, cost, half-width) for each score on the tuning seed.
Curve = list[tuple[int, float, float]]
_COLUMNS = ("steps", "cost", "error")


def write_curve(folder: Path, curve: Curve) -> None:
    """Replace the folder's curve, atomically."""
    columns = dict(zip(_COLUMNS, zip(*curve, strict=True), strict=True))
    write_text(folder / NAME, json.dumps({"version": VERSION} | columns) + "\n")


def read_curve(folder: Path) -> Curve:
    """The folder's curve. One that is missing, damaged or too new is a ValueError."""
    file = folder / NAME
    remedy = f"ato-gym train --resume --out {folder} writes it from the run's checkpoint"
    if not file.is_file():
        raise ValueError(f"{folder} holds no {NAME}; give the folder of a training run. {remedy}")
    damaged = ValueError(f"{file} is damaged; {remedy}")
    try:
        document = json.loads(file.read_bytes())
        version = document["version"]
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    check_version(str(file), version, VERSION)
    try:
        rows = zip(*(document[name] for name in _COLUMNS), strict=True)
        curve = [(int(steps), float(cost), float(error)) for steps, cost, error in rows]
    except (ValueError, KeyError, TypeError, OverflowError):
        raise damaged from None
    if not curve or not np.isfinite(curve).all():
        raise damaged
    return curve
