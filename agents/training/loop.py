"""A training run: rounds of learning, each with a score on a tuning seed and a checkpoint."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.agents import storage
from ato_gym.agents.agent import Agent
from ato_gym.agents.recipe import ROLLOUTS, Recipe, gradients_can_follow
from ato_gym.agents.training.board import write_scalars
from ato_gym.agents.training.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from ato_gym.agents.training.credit_ppo import CreditPpo
from ato_gym.agents.training.gradients import Gradients
from ato_gym.agents.training.imitation import imitate
from ato_gym.agents.training.in_turn import InTurn
from ato_gym.agents.training.judging import first_agent, tuning_score
from ato_gym.agents.training.pathwise import Pathwise
from ato_gym.agents.training.reinforcement import Ppo, Sac
from ato_gym.agents.training.rollouts import Rollouts
from ato_gym.agents.training.stand_in import is_played_well
from ato_gym.agents.training.threads import torch_threads
from ato_gym.agents.training.trainer import Trainer
from ato_gym.baselines.search import improve_levels
from ato_gym.evaluation.score import Score
from ato_gym.files.atomic import check_free
from ato_gym.files.curves import Curve, write_curve
from ato_gym.model.system import System
from ato_gym.runtime import effort, progress
from ato_gym.simulation.decisions import charged_costs

_MakeTrainer = Callable[[Agent, float, np.random.Generator], Trainer]

# Above this many components a score takes as long as a round, so there are few and no last search.
_LARGE = 200
_ROUNDS, _ROUNDS_IF_LARGE = 12, 2
# Under a limit in minutes, a round takes at most this many seconds.
_LONGEST_ROUND = 120.0
# The learning rate falls linearly, down to this share of its start.
_LAST_RATE = 0.01
# Tells the random numbers of learning from those of the first weights.
_LEARNING_STREAM = 5


class Training:
    """`curve` has a row (steps, cost, half-width) for each score on the tuning seed."""

    def __init__(
        self, system: System, out: Path, recipe: Recipe | None, resume: bool, overwrite: bool
    ) -> None:
        self._out, self._is_large = out, len(system.components) > _LARGE
        self.curve: Curve = []
        self.interrupted, self._steps, self._seconds = False, 0, 0.0
        saved = read_checkpoint(out) if resume else None
        if saved is None:
            check_free(out, overwrite)
            self._start, score = first_agent(system, recipe or Recipe())
            self._least_cost = np.inf
        else:
            best = storage.load(out)
            self._start = _resumed(system, out, best, recipe, saved)
            self._least_cost = tuning_score(best).cost
            self._steps, self._seconds, self.curve = saved.steps, saved.seconds, saved.curve
        self._recipe = recipe = self._start.recipe
        rng = np.random.default_rng([recipe.seed, _LEARNING_STREAM, self._steps])
        if saved is None:
            self._record(self._start, score)
            if recipe.imitate:
                self._start = imitate(self._start, recipe.imitate, rng)
                self._judge(self._start)
        untrained_cost = self.curve[0][1] or 1.0
        self._trainer = _trainer_for(self._start, saved)(self._start, untrained_cost, rng)
        if saved is not None:
            for name, part in self._trainer.stateful.items():
                part.load_state_dict(saved.states[name])
        self._checkpoint()

    def finish(self) -> Agent:
        """Train to the end or until Ctrl-C, and give the best agent that was seen."""
        with self._catching_interrupts(), torch_threads(one=not self._is_large):
            while not (self.is_finished or self.interrupted):
                began = time.monotonic() - self._seconds
                self._learn_for_a_round(began)
                self._judge(self._learned())
                self._seconds = time.monotonic() - began
                self._checkpoint()
        is_approximate = self._recipe.algo == "pathwise" and not is_played_well(self._start)
        if is_approximate and not (self.interrupted or self._is_large):
            self._search_levels()
        return storage.load(self._out)

    @property
    def is_finished(self) -> bool:
        """Whether the recipe's steps or minutes are used up."""
        return self._share_done >= 1

    @property
    def _share_done(self) -> float:
        steps, minutes = self._recipe.steps or np.inf, self._recipe.minutes or np.inf
        return max(self._steps / steps, self._seconds / (60 * minutes))

    def _learned(self) -> Agent:
        return self._start.with_weights(self._trainer.network.arrays())

    def _learn_for_a_round(self, began: float) -> None:
        rounds = _ROUNDS_IF_LARGE if self._is_large else _ROUNDS
        target = min(1, (np.floor(self._share_done * rounds) + 1) / rounds)
        deadline = self._seconds + (_LONGEST_ROUND if self._recipe.minutes else np.inf)
        while True:
            progress.report("training", self._share_done)
            rate = (self._recipe.learning_rate or 0) * max(1 - self._share_done, _LAST_RATE)
            self._steps += self._trainer.advance(rate, self._share_done)
            self._seconds = time.monotonic() - began
            if self._share_done >= target or self._seconds > deadline or self.interrupted:
                return

    def _search_levels(self) -> None:
        """Gradients know neither the continuous clock nor queues, so the levels end on those."""
        agent = self._learned()
        setting, starts = self._recipe.setting(agent.system), [agent.arrays.coordination.levels]
        levels = improve_levels(setting, agent.with_levels, starts, effort.AGENT_LEVEL_SEARCH)
        self._judge(agent.with_levels(levels))
        self._checkpoint()

    def _judge(self, agent: Agent) -> None:
        if not all(np.isfinite(values).all() for values in agent.arrays.weights.values()):
            raise ValueError(f"training diverged; lower learning_rate. {self._out} holds the best")
        self._record(agent, tuning_score(agent))

    def _record(self, agent: Agent, score: Score) -> None:
        """Add the score to the curve, and save the agent if it is the best so far."""
        if score.cost < self._least_cost:
            self._least_cost = score.cost
            storage.save(agent, self._out, overwrite=True)
        self.curve.append((self._steps, score.cost, score.error))
        names = "cost", *charged_costs(agent.system)
        costs = {f"tuning/{name}": getattr(score, name) for name in names}
        write_scalars(self._out / "tensorboard", costs, self._steps)

    def _checkpoint(self) -> None:
        levels = self._start.arrays.coordination.levels
        states = {name: part.state_dict() for name, part in self._trainer.stateful.items()}
        write_checkpoint(
            self._out,
            Checkpoint(self._recipe, levels, self._steps, self._seconds, self.curve, states),
        )
        write_curve(self._out, self.curve)

    @contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C ends the round in good order, and a second one ends the program."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def stop(*_: Any) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, usual_handler)

        usual_handler = signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual_handler)


def _trainer_for(agent: Agent, saved: Checkpoint | None) -> _MakeTrainer:
    """A run that began with Stable-Baselines3's PPO goes on with it."""
    recipe, has_critic = agent.recipe, saved is not None and "policy" in saved.states
    if recipe.algo == ROLLOUTS:
        return InTurn if gradients_can_follow(recipe, agent.system) else Rollouts
    if recipe.algo == "pathwise":
        return Pathwise if agent.arrays.corrections is None else Gradients
    if recipe.algo == "sac":
        return Sac
    orders = recipe.learn == "ordering"
    return CreditPpo if orders and is_played_well(agent) and not has_critic else Ppo


def _resumed(
    system: System, out: Path, best: Agent, recipe: Recipe | None, saved: Checkpoint
) -> Agent:
    """Only `steps` and `minutes` may change; they count from the start of the whole run."""
    before = saved.recipe
    if best.system != system:
        raise ValueError(f"{out} was trained on another system; give that one to resume")
    given = recipe or before
    unsaid = (
        name
        for name in ("algo", "learn", "around", "allocation", "width")
        if getattr(given, name) is None
    )
    wanted = replace(given, **{name: getattr(before, name) for name in unsaid}).filled_for(system)
    for name, value in asdict(replace(wanted, steps=before.steps, minutes=before.minutes)).items():
        if value != getattr(before, name):
            raise ValueError(
                f"{out} was trained with {name} {getattr(before, name)!r}, not {value!r}; "
                "resume with the same recipe, or train into another folder"
            )
    return Agent(system, wanted, best.arrays).with_levels(saved.levels)
