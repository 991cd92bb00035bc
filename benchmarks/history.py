"""Loading a hundred thousand and a million made-up order lines."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import ato_gym
from ato_gym import benchmark
from benchmarks.timing import in_a_process

LOAD = (
    "import sys, time; from ato_gym import load; began = time.perf_counter(); load(sys.argv[1]); "
    "print(time.perf_counter() - began)"
)


def write(folder: Path, lines: int) -> None:
    ato_gym.save(benchmark.random_system(0, components=100, products=200), folder)
    (folder / "about.csv").unlink()
    rng = np.random.default_rng(0)
    orders = np.sort(rng.integers(lines // 2, size=lines))
    times = np.datetime64("2023-01-01T00:00") + orders * 1_000_000 // (lines // 2)
    rows = zip(
        orders,
        rng.integers(1, 201, lines),
        rng.geometric(0.3, lines),
        times.astype(str),
        strict=True,
    )
    with open(folder / "orders.csv", "w") as file:
        file.write("order,product,description,quantity,date\n")
        file.writelines(f"SO{a},P{b},Product number {b},{c},{d}\n" for a, b, c, d in rows)


def main() -> None:
    times = []
    for lines in (100_000, 1_000_000):
        with TemporaryDirectory() as folder:
            write(Path(folder), lines)
            runs = [in_a_process("-W", "ignore", "-c", LOAD, folder) for _ in range(3)]
        times.append(sorted(float(run[2]) for run in runs))
        print(
            f"{lines:,} lines: {times[-1][1]:.2f} s "
            f"({times[-1][0]:.2f} to {times[-1][2]:.2f}), {runs[0][1]:.2f} GB"
        )
    print(f"ten times the lines take {times[1][1] / times[0][1]:.1f} times as long")


if __name__ == "__main__":
    main()
