"""Steps a second on `w`, as ratios to Gymnasium's CartPole, on one thread and on all cores."""

import os
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import ato_gym
from ato_gym import baselines, benchmark
from benchmarks.timing import in_a_process, in_turns, median, stepping

START = (
    "import gymnasium as gym; env = gym.make('ato_gym:ATO-v0'); env.reset(); "
    "env.step(env.action_space.sample())"
)


def different_systems_over_copies() -> np.ndarray:
    """Vectors of `ATO-Parts-v0`. Both pass several resets, where the first draws new systems."""
    systems = [benchmark.random_system(seed, components=13, products=6) for seed in range(256)]
    vectors = {"different": systems, "copies": systems[0]}
    times = in_turns(
        {
            name: stepping(gym.make_vec("ATO-Parts-v0", 256, system=given), 804)
            for name, given in vectors.items()
        },
        rounds=9,
    )
    return times["copies"] / times["different"]


def on_threads(count: str, work: Callable[[], Any]) -> Callable[[], None]:
    """`work` with so many threads; with "", on all cores."""

    def run() -> None:
        os.environ["ATO_GYM_THREADS"] = count
        work()
        os.environ["ATO_GYM_THREADS"] = "1"

    return run


def gains_of_all_cores() -> dict[str, np.ndarray]:
    """How many times as fast as one thread they are, where the work is large enough."""
    ibs, large = baselines.make("ibs", "w"), benchmark.random_system(0, components=60, products=20)
    iss = baselines.make("iss", large)
    works = {
        "a vector of 65,536 of w": stepping(gym.make_vec("ATO-v0", 65_536), 20),
        "a vector of 2,048 of 60 parts": stepping(gym.make_vec("ATO-v0", 2048, system=large), 20),
        "evaluate of 32,768 of w": lambda: ato_gym.evaluate("w", ibs, copies=32_768, periods=96),
        "evaluate of 2,048 of 60 parts": lambda: ato_gym.evaluate(
            large, iss, copies=2048, periods=96
        ),
    }
    gains = {}
    for name, work in works.items():
        times = in_turns({count: on_threads(count, work) for count in ("1", "")}, rounds=9)
        gains[f"all cores over one thread: {name}"] = times["1"] / times[""]
    return gains


def main() -> None:
    os.environ["ATO_GYM_THREADS"] = "1"
    names = "CartPole-v1", "ATO-v0", "ATO-Continuous-v0"
    single = in_turns({name: stepping(gym.make(name), 4000) for name in names})
    ibs = baselines.make("ibs", "w")
    vector = {name: stepping(gym.make_vec(name, 1024), 804) for name in names[:2]}
    vector["evaluate"] = lambda: ato_gym.evaluate("w", ibs, copies=2048, periods=352, warmup=50)
    vector["features"] = stepping(gym.make_vec("ATO-W-Everything-v0", 1024), 804)
    for name in ("Regimes", "Hidden-Regimes"):
        vector[name] = stepping(gym.make_vec(f"ATO-W-{name}-v0", 1024), 804)
    on_all_cores = {
        f"{name} on all": on_threads("", vector[name]) for name in ("ATO-v0", "evaluate")
    }
    many = in_turns(vector | on_all_cores)
    rows = {
        "one environment over CartPole (at least 1.8)": single["CartPole-v1"] / single["ATO-v0"],
        "a vector of 1,024 over CartPole's (at least 2)": many["CartPole-v1"] / many["ATO-v0"],
        "that vector on all cores": many["CartPole-v1"] / many["ATO-v0 on all"],
        "evaluate over CartPole's vector (at least 3)": many["CartPole-v1"] / many["evaluate"],
        "that evaluate on all cores": many["CartPole-v1"] / many["evaluate on all"],
        **gains_of_all_cores(),
        "a vector with all features over a plain one (at least 0.5)": many["ATO-v0"]
        / many["features"],
        "a vector with seen regimes over a plain one (at least 0.7)": many["ATO-v0"]
        / many["Regimes"],
        "the same with hidden regimes (at least 0.7)": many["ATO-v0"] / many["Hidden-Regimes"],
        "time of a continuous step over a periodic one (at most 2)": single[names[2]]
        / single["ATO-v0"],
        "256 different systems over 256 copies (at least 0.25)": different_systems_over_copies(),
        "seconds to import, make and step (at most 1.5)": [
            in_a_process("-c", START)[0] for _ in range(9)
        ],
        "seconds for --help (at most 0.5)": [
            in_a_process("-m", "ato_gym.cli", "--help")[0] for _ in range(9)
        ],
    }
    for name, ratios in rows.items():
        print(f"{name:<60}{median(np.array(ratios))}")


if __name__ == "__main__":
    main()
