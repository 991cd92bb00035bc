"""Our own trainers. The modules in here load torch, so they are imported only on a call."""

import os
from pathlib import Path

from ato_gym.agents.agent import Agent
from ato_gym.agents.recipe import Recipe
from ato_gym.files.atomic import claimed
from ato_gym.loading import SystemLike, as_system
from ato_gym.runtime.extras import require_training


def train(
    system: SystemLike,
    out: str | os.PathLike[str],
    recipe: Recipe | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
) -> Agent:
    """Train into the folder `out`, which always holds the best agent so far, and return that one.

    Ctrl-C ends the run early. `resume` goes on from the folder's last checkpoint.
    """
    require_training()
    from ato_gym.agents.training.loop import Training

    system = as_system(system)
    with claimed(Path(out)):
        return Training(system, Path(out), recipe, resume, overwrite).finish()
