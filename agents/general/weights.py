"""The weights of `general` on disk: one `.npz` of plain arrays, with the format's version."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.files.atomic import write_bytes
from ato_gym.files.versions import check_version
from ato_gym.validation import Array

VERSION = 1
FILE_NAME = "general.npz"
_SHIPPED = Path(__file__).parents[1] / "pretrained" / "general"


def write_weights(folder: Path, weights: Mapping[str, Array]) -> None:
    """Write the weights into `folder`, atomically."""
    buffer = io.BytesIO()
    arrays: dict[str, Any] = {"version": VERSION, **weights}
    np.savez_compressed(buffer, **arrays)
    write_bytes(folder / FILE_NAME, buffer.getvalue())


def read_weights(folder: Path = _SHIPPED) -> dict[str, Array]:
    """The weights in `folder`; by default those that ship."""
    with np.load(folder / FILE_NAME, allow_pickle=False) as stored:
        weights = dict(stored)
    check_version(str(folder / FILE_NAME), int(weights.pop("version")), VERSION)
    return weights
