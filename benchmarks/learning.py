"""What agents reach, beside the classical policies. Name parts, or take all."""

import sys
from tempfile import TemporaryDirectory
from typing import Any

import gymnasium as gym

import ato_gym
from ato_gym import agents, baselines, benchmark, bounds, scenarios
from ato_gym.intervals import percent, with_error
from benchmarks.timing import data_folder, seconds


def trained(system: Any, **recipe: Any) -> agents.Agent:
    with TemporaryDirectory() as folder:
        return agents.train(system, folder, agents.Recipe(**recipe))


def untouched() -> None:
    """Stable-Baselines3's PPO with nothing set but the seed."""
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", gym.make("ATO-v0"), seed=0).learn(200_000)
    print(ato_gym.compare("w", {"PPO": model, "ibs": baselines.make("ibs", "w")}))


def seeds() -> None:
    """Five training seeds of each default recipe on w."""
    methods = {
        algo: [trained("w", algo=algo, seed=k) for k in range(5)]
        for algo in ("pathwise", "ppo", "sac")
    }
    results = benchmark.run("w", {"best-ibs": "best-ibs", "sp": "sp"} | methods, workers=1)
    print(results)
    for row in results.rows:
        print(row["policy"], "gap by seed:", *(f"{gap:.2%}" for gap in row.get("gaps_by_seed", ())))


def pretrained() -> None:
    print(benchmark.run(scenarios.TEXTBOOK, ["best-ibs", "sp", "pretrained"]))


def allocation() -> None:
    """Learned allocation against every rule, under the same base stocks."""
    for name in ("rationing", "m"):
        levels, rules = baselines.make("best-ibs", name).levels, ("lp", "priority", "fifo", "fcfs")
        policies = {rule: baselines.make("base-stock", name, rule, levels=levels) for rule in rules}
        scores = ato_gym.compare(name, policies | {"agent": agents.pretrained(name)})
        print(
            name, scores, {rule: with_error(*scores["agent"].minus(scores[rule])) for rule in rules}
        )


def on_chain(chain: str) -> None:
    system, made = ato_gym.load(data_folder() / f"willems-{chain}"), {}
    took = seconds(lambda: made.update(agent=trained(system, algo="pathwise", minutes=4)))
    scores = ato_gym.compare(
        system, made | {"best-ibs": baselines.make("best-ibs", system)}, precision=0.005
    )
    change, agent = scores["agent"].minus(scores["best-ibs"]), scores["agent"]
    print(
        chain,
        f"{took:.0f} s",
        scores,
        percent(*(part / scores["best-ibs"].cost for part in change)),
    )
    print(
        "above the bound:",
        percent(agent.gap_to_tightest, agent.error_of("gap_to_tightest")),
        bounds.tightest(system),
    )


PARTS = {part.__name__: part for part in (untouched, seeds, pretrained, allocation)}
PARTS |= {chain: lambda chain=chain: on_chain(chain) for chain in ("07", "10")}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
