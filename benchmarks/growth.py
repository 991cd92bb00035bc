"""Time and memory of scoring when one dimension grows tenfold."""

import tracemalloc
from functools import partial

import ato_gym
from ato_gym import baselines, benchmark
from benchmarks.timing import in_turns, median


def main() -> None:
    base = benchmark.random_system(0, components=20, products=8)
    busy = base.replace(demand=ato_gym.Poisson(10 * base.demand.mean))
    cases = {
        "base": (base, 256),
        "components": (benchmark.random_system(0, components=200, products=8), 256),
        "products": (benchmark.random_system(0, components=20, products=80), 256),
        "lead times": (base.replace(lead_times=10 * base.lead_times), 256),
        "volume": (busy, 256),
        "copies": (base, 2560),
    }
    runs = {
        name: partial(
            ato_gym.evaluate,
            system,
            baselines.make("iss", system),
            copies=copies,
            periods=300,
            warmup=150,
        )
        for name, (system, copies) in cases.items()
    }
    times, peaks = in_turns(runs, 7), {}
    for name, run in runs.items():
        tracemalloc.start()
        run()
        peaks[name] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    for name in list(runs)[1:]:
        print(
            f"10 × {name:<12} time × {median(times[name] / times['base']):<24} "
            f"memory × {peaks[name] / peaks['base']:.1f}"
        )


if __name__ == "__main__":
    main()
