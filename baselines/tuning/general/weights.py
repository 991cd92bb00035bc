"""The weights of `general` on disk: one `.npz` of plain arrays, with the format's version."""

from pathlib import Path

import numpy as np

from ato_gym.files.versions import check_version
from ato_gym.validation import Array

VERSION = 1
FILE_NAME = "general.npz"
# They lie with the other agents that ship.
_SHIPPED = Path(__file__).parents[3] / "agents" / "pretrained" / "general"


def read_weights(folder: Path = _SHIPPED) -> dict[str, Array]:
    """The weights in `folder`; by default those that ship."""
    with np.load(folder / FILE_NAME, allow_pickle=False) as stored:
        weights = dict(stored)
    check_version(str(folder / FILE_NAME), int(weights.pop("version")), VERSION)
    return weights
