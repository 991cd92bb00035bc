"""Timing on a noisy machine: contenders take turns, and only ratios within one round count."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).parents[1]
# The release that waiting times are compared with.
RELEASE = "b93e452"
ONE_THREAD = {"ATO_GYM_THREADS": 1, "OMP_NUM_THREADS": 1}


def seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(
    contenders: Mapping[str, Callable[[], Any]], rounds: int = 31
) -> dict[str, np.ndarray]:
    """Each contender's seconds in every round, after one round to warm up."""
    times = [[seconds(work) for work in contenders.values()] for _ in range(rounds + 1)][1:]
    return dict(zip(contenders, np.transpose(times), strict=True))


def median(ratios: np.ndarray) -> str:
    """The median with its 95% interval from order statistics; for few rounds, the range."""
    ordered = np.sort(ratios)
    k = max(0, int(len(ordered) / 2 - 0.98 * np.sqrt(len(ordered))))
    return f"{np.median(ordered):.3g} ({ordered[k]:.3g} to {ordered[-1 - k]:.3g})"


def in_a_process(
    *arguments: Any, folder: Path = HERE, **variables: Any
) -> tuple[float, float, str]:
    """The seconds, the peak gigabytes and the output of a Python process.

    It runs the checkout in `folder`, with these further `variables` in its environment.
    """
    settings = {name: str(value) for name, value in variables.items()}
    environment = os.environ | settings | {"PYTHONPATH": str(folder)}
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        text=True,
        cwd=folder,
        env=environment,
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return (
        time.perf_counter() - began,
        usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6),
        output,
    )


def checkout_of(commit_or_folder: str) -> Path:
    """A folder as it is, or that commit's files. Those stay in build/, with their compiled code."""
    if Path(commit_or_folder).is_dir():
        return Path(commit_or_folder).resolve()
    folder = HERE / "build" / commit_or_folder
    if not folder.exists():
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", HERE, folder], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit_or_folder], cwd=folder, check=True)
    return folder


def data_folder() -> Path:
    if not os.environ.get("ATO_GYM_DATA"):
        print("Skipped: set ATO_GYM_DATA to the folder that holds willems-07 and the others.")
        sys.exit(0)
    return Path(os.environ["ATO_GYM_DATA"])


def stepping(env: Any, steps: int) -> Callable[[], None]:
    """Plays random actions, drawn beforehand. Resets are part of the time."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions, single = (
        [env.action_space.sample() for _ in range(steps)],
        not hasattr(env, "num_envs"),
    )

    def play() -> None:
        for action in actions:
            _, _, ended, cut, _ = env.step(action)
            if single and (ended or cut):
                env.reset()

    return play
