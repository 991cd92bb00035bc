"""Writing the weights of `general`, in the form that `read_weights` reads."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.baselines.tuning.general.weights import FILE_NAME, VERSION, read_weights
from ato_gym.files.atomic import write_bytes
from ato_gym.validation import Array

__all__ = ["read_weights", "write_weights"]


def write_weights(folder: Path, weights: Mapping[str, Array]) -> None:
    """Write the weights into `folder`, atomically."""
    buffer = io.BytesIO()
    arrays: dict[str, Any] = {"version": VERSION, **weights}
    np.savez_compressed(buffer, **arrays)
    write_bytes(folder / FILE_NAME, buffer.getvalue())
