"""Steps a second on `w`, as ratios to Gymnasium's CartPole, and the time to start."""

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


def main() -> None:
    names = "CartPole-v1", "ATO-v0", "ATO-Continuous-v0"
    single = in_turns({name: stepping(gym.make(name), 4000) for name in names})
    ibs = baselines.make("ibs", "w")
    vector = {name: stepping(gym.make_vec(name, 1024), 804) for name in names[:2]}
    vector["evaluate"] = lambda: ato_gym.evaluate("w", ibs, copies=2048, periods=352, warmup=50)
    vector["features"] = stepping(gym.make_vec("ATO-W-Everything-v0", 1024), 804)
    for name in ("Regimes", "Hidden-Regimes"):
        vector[name] = stepping(gym.make_vec(f"ATO-W-{name}-v0", 1024), 804)
    many = in_turns(vector)
    rows = {
        "one environment over CartPole (at least 1.5)": single["CartPole-v1"] / single["ATO-v0"],
        "a vector of 1,024 over CartPole's (at least 1)": many["CartPole-v1"] / many["ATO-v0"],
        "evaluate over CartPole's vector (at least 2.5)": many["CartPole-v1"] / many["evaluate"],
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
