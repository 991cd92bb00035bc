"""A training run: rounds of learning, each with a score on a tuning seed and a checkpoint."""

import io
import signal
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter

from ato_gym import baselines, progress
from ato_gym.agents import network, storage
from ato_gym.agents.agent import Agent
from ato_gym.agents.holdback import Holdback
from ato_gym.agents.outlook import Outlook
from ato_gym.agents.recipe import Recipe
from ato_gym.agents.training.imitation import imitate
from ato_gym.agents.training.pathwise import Pathwise
from ato_gym.agents.training.reinforcement import Ppo, Sac
from ato_gym.baselines.ordering.best_ibs import TUNING_SEED, improve
from ato_gym.baselines.rule import Setting
from ato_gym.evaluation import sizing
from ato_gym.evaluation.scoring import score_of
from ato_gym.files.documents import check_version
from ato_gym.files.writing import check_free, replacing
from ato_gym.system import System

CHECKPOINT_VERSION = 1
_TRAINERS: dict[Any, Any] = {"ppo": Ppo, "sac": Sac, "pathwise": Pathwise}
_LONGEST_ROUND = 120.0
# Above this many components a score takes as long as a round, so there are few and no last search.
_LARGE = 200


class Training:
    """`curve` has a row (steps, cost, half-width) for each score on the tuning seed."""

    def __init__(
        self, system: System, out: Path, recipe: Recipe | None, resume: bool, overwrite: bool
    ) -> None:
        self._large = len(system.components) > _LARGE
        self._out, self._file = out, out / "checkpoint.pt"
        self.curve: list[tuple[int, float, float]] = []
        self.interrupted, self._steps, self._seconds = False, 0, 0.0
        saved = self._reopen(system, recipe) if resume else None
        if saved is None:
            check_free(out, overwrite)
            self._base = _untrained(system, (recipe or Recipe())._filled(system))
        self._recipe = recipe = self._base.recipe
        seed = TUNING_SEED + 7 + recipe.seed
        self._run = sizing.first_run(system, recipe.review, None, None, None, seed, None)
        rng = np.random.default_rng([recipe.seed, 5, self._steps])
        if saved is None:
            self._judge(self._base)
            if recipe.imitate:
                self._base = imitate(self._base, recipe.imitate, rng)
                self._judge(self._base)
        self._trainer = _TRAINERS[recipe.algo](self._base, self.curve[0][1] or 1.0, rng)
        for name, part in self._trainer.parts.items() if saved else ():
            part.load_state_dict(saved["parts"][name])  # type: ignore[index]
        self._checkpoint()

    def finish(self) -> Agent:
        with self._catching_interrupts(), _one_thread_if_small(self._base.system):
            while self._share < 1 and not self.interrupted:
                began = time.monotonic() - self._seconds
                self._round(began)
                self._judge(self._base._with(self._trainer.network.arrays()))
                self._seconds = time.monotonic() - began
                self._checkpoint()
        if self._recipe.algo == "pathwise" and not (self.interrupted or self._large):
            self._polish()
        return storage.load(self._out)

    @property
    def _share(self) -> float:
        steps, minutes = self._recipe.steps or np.inf, self._recipe.minutes or np.inf
        return max(self._steps / steps, self._seconds / (60 * minutes))

    def _round(self, began: float) -> None:
        rounds = 2 if self._large else 12
        target = min(1, (np.floor(self._share * rounds) + 1) / rounds)
        latest = self._seconds + (_LONGEST_ROUND if self._recipe.minutes else np.inf)
        while True:
            progress.report("training", self._share)
            rate = (self._recipe.learning_rate or 0) * max(1 - self._share, 0.01)
            self._steps += self._trainer.advance(rate)
            self._seconds = time.monotonic() - began
            if self._share >= target or self._seconds > latest or self.interrupted:
                return

    def _polish(self) -> None:
        """The twin allocates perfectly, so the levels get a last search on the real simulator."""
        last, recipe = self._trainer.network.arrays(), self._recipe
        setting = Setting(self._base.system, recipe.review, recipe.allocation, recipe.seed)
        starts = [self._base._outlook.levels]
        levels = improve(setting, lambda own: self._base._with(last, own), starts, 2e9)
        self._judge(self._base._with(last, levels))
        self._checkpoint()

    def _judge(self, agent: Agent) -> None:
        if not all(np.isfinite(values).all() for values in agent._weights.values()):
            raise ValueError(f"training diverged; lower learning_rate. {self._out} holds the best")
        with progress.listening(None):
            score = score_of(agent.system, agent, self._run)
        if all(score.cost < cost for _, cost, _ in self.curve):
            storage.save(agent, self._out, overwrite=True)
        self.curve.append((self._steps, score.cost, score.error))
        with SummaryWriter(str(self._out / "tensorboard")) as board:
            for name in ("cost", "holding_cost", "backlog_cost"):
                board.add_scalar(f"tuning/{name}", getattr(score, name), self._steps)

    def _checkpoint(self) -> None:
        state = {
            "version": CHECKPOINT_VERSION,
            "recipe": asdict(self._recipe),
            "levels": self._base._outlook.levels.tolist(),
            "progress": (self._steps, self._seconds, self.curve),
            "parts": {name: part.state_dict() for name, part in self._trainer.parts.items()},
        }
        with replacing(self._file) as draft:
            torch.save(state, draft)

    def _reopen(self, system: System, recipe: Recipe | None) -> dict[str, Any]:
        """Only `steps` and `minutes` may change; they count from the start of the whole run."""
        saved = read_checkpoint(self._out)
        best, before = storage.load(self._out), Recipe(**saved["recipe"])
        if best.system != system:
            raise ValueError(f"{self._out} was trained on another system; give that one to resume")
        wanted = (recipe or before)._filled(system)
        unchanged = replace(wanted, steps=before.steps, minutes=before.minutes)
        for name, value in asdict(unchanged).items():
            if value != getattr(before, name):
                raise ValueError(
                    f"{self._out} was trained with {name} {getattr(before, name)!r}, "
                    f"not {value!r}; resume with the same recipe, or train into another folder"
                )
        outlook = best._outlook._replace(levels=np.array(saved["levels"]))
        self._base = Agent(system, wanted, outlook, best._holdback, best._weights)
        self._steps, self._seconds, self.curve = saved["progress"]
        return saved

    @contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C ends the round in good order, and a second one ends the program."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def stop(*_: Any) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, before)

        before = signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)


def read_checkpoint(out: Path) -> dict[str, Any]:
    file = out / "checkpoint.pt"
    if not file.is_file():
        raise ValueError(f"{out} holds no checkpoint.pt to resume from; start without resume")
    try:
        saved: dict[str, Any] = torch.load(_verified(file), weights_only=True)
        version = saved["version"]
    except Exception:
        raise ValueError(f"{file} is damaged; start again in another folder") from None
    check_version(str(file), version, CHECKPOINT_VERSION)
    return saved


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


def _untrained(system: System, recipe: Recipe) -> Agent:
    levels = baselines.make(recipe.around, system, recipe.allocation, review=recipe.review).levels
    outlook = Outlook.of(system, levels)
    holdback = Holdback.of(system) if recipe.learn == "allocation" else None
    items, inputs = (outlook if holdback is None else holdback).shape
    rng = np.random.default_rng([recipe.seed, 4])
    weights = network.initial_weights(items, inputs, recipe.width, rng)
    return Agent(system, recipe, outlook, holdback, weights)


@contextmanager
def _one_thread_if_small(system: System) -> Iterator[None]:
    """On small tensors a second thread gains nothing, and it stalls when the cores are busy."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1 if len(system.components) <= _LARGE else threads)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
