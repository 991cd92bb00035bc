"""The suite with one worker on one core, and with two on two."""

import os

from benchmarks.timing import in_a_process

RUN = "import sys, ato_gym; print(ato_gym.benchmark.run('suite', workers=int(sys.argv[1])))"


def main() -> None:
    os.environ["ATO_GYM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    (one, _, first), (two, _, second) = (in_a_process("-c", RUN, workers) for workers in (1, 2))
    print(second)
    print(
        f"one worker {one:.0f} s, two {two:.0f} s: {one / two:.2f} times as fast; "
        f"same results: {first == second}"
    )


if __name__ == "__main__":
    main()
