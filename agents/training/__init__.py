"""Our own trainers. The modules in here load torch, so they are imported only on a call.

| module | holds |
|---|---|
| `loop` | a training run, in rounds |
| `judging` | the scores that choose its start and its best agent |
| `lot_search` | the nested lots that `ppo` may start from |
| `checkpoints`, `board` | what it writes beside the agent, to resume from and for TensorBoard |
| `trainer` | what it needs of an algorithm |
| `rollouts` | policy improvement by rollouts on common random numbers |
| `probes`, `directions` | the decisions that it compares |
| `gradients`, `fluid` | gradient descent for the whole state, and the dynamics for it |
| `in_turn` | first gradients and then rollouts |
| `pathwise`, `autograd` | gradient descent through the simulator, for moves of the levels |
| `credit_ppo` | PPO with an advantage for each kit, and no critic |
| `stand_in` | an agent's system as the last two algorithms play it |
| `reinforcement`, `learning_env` | Stable-Baselines3's PPO and SAC, and their environment |
| `imitation` | a warm start from a baseline's orders |
| `general` | the trainer of the agent `general` |
| `torch_network`, `threads` | the agent's network in torch, and torch's threads |
"""

from __future__ import annotations

import os
from pathlib import Path

from ato_gym.agents.agent import Agent
from ato_gym.agents.recipe import Recipe
from ato_gym.files.atomic import claimed
from ato_gym.loading import SystemLike, as_system
from ato_gym.runtime.optional import require_training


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
