"""`checkpoint.pt`: all that a training run needs to go on, beside the saved agent."""

import io
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from ato_gym.agents.recipe import Recipe
from ato_gym.agents.whole_state.network import PREFIX
from ato_gym.files.atomic import write_bytes
from ato_gym.files.curves import Curve
from ato_gym.files.versions import check_version
from ato_gym.validation import Array

# Version 2 added the starts `best` and `general`, and PPO without a critic. Version 3 added the
# network of `whole_state`, and a run without it is still written as version 2.
VERSION, _VERSION_WITHOUT_WHOLE_STATE = 3, 2
_NAME = "checkpoint.pt"


class Checkpoint(NamedTuple):
    """`levels` are those that learning started from, and `states` the trainer's state dicts."""

    recipe: Recipe
    levels: Array
    steps: int
    seconds: float
    curve: Curve
    states: dict[str, Any]


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    """Replace the folder's checkpoint, atomically."""
    sees_whole_state = any(PREFIX in name for name in checkpoint.states.get("network", ()))
    document = {
        "version": VERSION if sees_whole_state else _VERSION_WITHOUT_WHOLE_STATE,
        "recipe": asdict(checkpoint.recipe),
        "levels": checkpoint.levels.tolist(),
        "progress": (checkpoint.steps, checkpoint.seconds, checkpoint.curve),
        "parts": checkpoint.states,
    }
    buffer = io.BytesIO()
    torch.save(document, buffer)  # given a file, torch reports a full disk as a fault of its own
    write_bytes(folder / _NAME, buffer.getvalue())


def read_checkpoint(folder: Path) -> Checkpoint:
    """The folder's checkpoint. One that is missing, damaged or too new is a ValueError."""
    file = folder / _NAME
    if not file.is_file():
        raise ValueError(f"{folder} holds no {_NAME} to resume from; start without resume")
    damaged = ValueError(f"{file} is damaged; start again in another folder")
    try:
        document = torch.load(_verified(file), weights_only=True)
        version = document["version"]
    except Exception:
        raise damaged from None
    check_version(str(file), version, VERSION)
    try:
        recipe, levels = Recipe(**document["recipe"]), np.array(document["levels"])
        steps, seconds, curve = document["progress"]
        return Checkpoint(recipe, levels, steps, seconds, curve, document["parts"])
    except (KeyError, TypeError):
        raise damaged from None


def _verified(file: Path) -> io.BytesIO:
    """A checkpoint is a zip with a checksum for each member, which torch does not look at.

    The members are checked and packed anew, so that damage to the zip's own index cannot count.
    """
    buffer = io.BytesIO()
    with zipfile.ZipFile(file) as stored, zipfile.ZipFile(buffer, "w") as checked:
        for name in stored.namelist():
            checked.writestr(name, stored.read(name))
    buffer.seek(0)
    return buffer
