"""First uses with an empty numba cache, as ratios to a release; or which kernels take the time.

Each use is a process of its own, timed from its start to its end, and the store of results is off.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import HERE, ONE_THREAD, RELEASE, checkout_of, in_a_process, median

_STEP = (
    "import gymnasium as gym; env = gym.make('ato_gym:{}'); env.reset(); "
    "env.step(env.action_space.sample())"
)
# Each use's program, and the most that its ratio should be.
USES = {
    "step": (_STEP.format("ATO-v0"), 0.4),
    "solve": ("import sys, ato_gym.cli; sys.argv[1:] = 'solve', 'w'; ato_gym.cli.main()", 0.5),
    "parts": (_STEP.format("ATO-Parts-v0"), 0.5),
    "differentiable": (
        "import torch; from ato_gym import agents; moves = torch.zeros(64, 3, requires_grad=True); "
        "agents.Differentiable('w').rollout(lambda observation: moves).sum().backward()",
        0.5,
    ),
}


def first_use(program: str, folder: Path) -> float:
    """The seconds that the `program` takes on a new machine."""
    with tempfile.TemporaryDirectory() as empty:
        return in_a_process("-c", program, folder=folder, NUMBA_CACHE_DIR=empty, **ONE_THREAD)[0]


def by_kernel(program: str) -> None:
    """Print the seconds of each kernel that Python calls, with all that it calls in turn."""
    with tempfile.TemporaryDirectory() as empty:
        os.environ.update(NUMBA_CACHE_DIR=empty, ATO_GYM_THREADS="1")
        from numba.core import event  # which reads those variables

        began: list[float] = []

        class Stopwatch(event.Listener):
            def on_start(self, compilation: Any) -> None:
                began.append(time.perf_counter())

            def on_end(self, compilation: Any) -> None:
                seconds, kernel = time.perf_counter() - began.pop(), compilation.data["dispatcher"]
                if not began:
                    print(f"{seconds:5.2f} s  {kernel.__module__}.{kernel.__name__}", flush=True)

        with event.install_listener("numba:compile", Stopwatch()):
            exec(program, {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("uses", nargs="*", default=list(USES), help=", ".join(USES))
    parser.add_argument("--against", default=RELEASE, help="a commit, or another checkout")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--by-kernel", action="store_true", help="of the first use that is named")
    arguments = parser.parse_args()
    if arguments.by_kernel:
        by_kernel(USES[arguments.uses[0]][0])
        return
    folders = HERE, checkout_of(arguments.against)
    for folder in folders:  # so that Python's byte code is there
        in_a_process("-m", "compileall", "-q", "ato_gym", "agents", "baselines", folder=folder)
    for use in arguments.uses:
        program, target = USES[use]
        rounds = [[first_use(program, each) for each in folders] for _ in range(arguments.rounds)]
        ours, theirs = np.transpose(rounds)
        seconds = f"{np.median(ours):.1f} s of {np.median(theirs):.1f} s"
        print(f"{f'{use} (at most {target})':<32}{median(ours / theirs):<28}{seconds}", flush=True)


if __name__ == "__main__":
    main()
