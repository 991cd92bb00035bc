"""What each learner reaches, mostly on the paper's model. Name parts or chains, or take all.

`benchmarks.reach` has the default recipe on the suites, and under features.
"""

import sys
import time
from functools import partial
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import gymnasium as gym

import ato_gym
from ato_gym import agents, baselines
from benchmarks.chains import CHAINS
from benchmarks.paired import SEEDS, Paired, row
from benchmarks.timing import data_folder

# These were chosen on the seed 100, for the route through ATO-Parts-v0.
_ROUTES_STEPS = 1_000_000
_ROUTES_PPO: dict[str, Any] = {
    "n_steps": 64,
    "batch_size": 1024,
    "n_epochs": 5,
    "gamma": 0.95,
    "learning_rate": lambda share_left: 1e-3 * share_left,
    "policy_kwargs": {"log_std_init": -1},
}


def trained(system: Any, **recipe: Any) -> tuple[list[agents.Agent], list[float]]:
    """An agent for each seed, and the seconds of each. Later ones find the baselines tuned."""
    made, seconds = [], []
    for seed in SEEDS:
        with TemporaryDirectory() as folder:
            began = time.perf_counter()
            made.append(agents.train(system, folder, agents.Recipe(seed=seed, **recipe)))
            seconds.append(time.perf_counter() - began)
    return made, seconds


def classical(system: Any, *names: str) -> dict[str, list[Any]]:
    return {name: [baselines.make(name, system)] for name in names}


def chain(number: str) -> ato_gym.System:
    return ato_gym.load(data_folder() / f"willems-{number}")


def untouched() -> None:
    """Stable-Baselines3's PPO with nothing set but the seed. It is to end within 10% of `iss`."""
    from stable_baselines3 import PPO

    system = chain("07")
    models = [
        PPO("MultiInputPolicy", gym.make("ATO-Parts-v0", system=system), seed=seed).learn(200_000)
        for seed in SEEDS
    ]
    paired = Paired(system, {"PPO": models} | classical(system, "iss"))
    row("PPO", paired.cost("PPO"), paired.percent("PPO", "iss"), f"unstable: {paired.unstable}")


def untouched_on_w() -> None:
    """The same on `ATO-v0`, for one seed."""
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", gym.make("ATO-v0"), seed=0).learn(200_000)
    row("PPO on ATO-v0", Paired("w", {"PPO": [model]}).cost("PPO"))


def routes() -> None:
    """Stable-Baselines3's PPO on `w-order-costs`, with one setting under each form of action."""
    from stable_baselines3 import PPO

    system = "w-order-costs"
    wraps: dict[str, Any] = {
        "ATO-v0": None,
        "DiscreteOrders": agents.DiscreteOrders,
        "OrderUpTo": lambda env: agents.OrderingOnly(agents.OrderUpTo(env)),
        "OrderUpTo, s-S": lambda env: agents.OrderingOnly(agents.OrderUpTo(env, "s-S")),
    }
    arguments = {name: {"wrap": wrap} for name, wrap in wraps.items()}
    arguments["ATO-Parts-v0, best"] = {"parts": True, "reference": "best", "reach": 1.5}
    run = {"copies": 512, "periods": 500, "warmup": 100}
    row("best", Paired(system, classical(system, "best"), **run).cost("best"))
    row("route", "before training", "after it")
    for name, given in arguments.items():
        network = "MultiInputPolicy" if "parts" in given else "MlpPolicy"
        models = [
            PPO(network, agents.vec_env(system, 128, seed=seed, **given), seed=seed, **_ROUTES_PPO)
            for seed in SEEDS
        ]
        wrap = given.get("wrap")
        policies = [ato_gym.Wrapped(model, wrap) if wrap else model for model in models]
        before = Paired(system, {name: policies}, **run)
        for model in models:
            model.learn(_ROUTES_STEPS)
        after = Paired(system, {name: policies}, **run)
        row(name, *("unstable" if each.unstable else each.cost(name) for each in (before, after)))


def on_w() -> None:
    """Each default recipe. `ppo` is to reach 22.9, and ten seconds are to pass `best-ibs`."""
    recipes = {algo: {"algo": algo} for algo in ("pathwise", "ppo", "sac")}
    recipes["pathwise for 10 s"] = {"algo": "pathwise", "minutes": 1 / 6}
    runs = {name: trained("w", **recipe) for name, recipe in recipes.items()}
    methods = {name: made for name, (made, _) in runs.items()} | classical("w", "sp", "best-ibs")
    paired = Paired("w", methods)
    for name in methods:
        row(name, paired.cost(name), f"{median(runs[name][1]):.0f} s" if name in runs else "")


def ppo_at_scale() -> None:
    """It is to end 1% or more below `best-ibs`, within ten minutes."""
    system = chain("07")
    made, seconds = trained(system, algo="ppo")
    paired = Paired(system, {"ppo": made} | classical(system, "best-ibs"))
    row("ppo on willems-07", paired.percent("ppo", "best-ibs"), f"{max(seconds):.0f} s")


def on_chain(number: str) -> None:
    """`pathwise` is to end below `best` on half of the chains, within five minutes each."""
    system = chain(number)
    made, seconds = trained(system, algo="pathwise")
    paired = Paired(system, {"agent": made} | classical(system, "best-ibs", "best"))
    changes = (paired.percent("agent", rival) for rival in ("best-ibs", "best"))
    row(number, *changes, f"{max(seconds):.0f} s")


PARTS = {part.__name__: part for part in (untouched, untouched_on_w, routes, on_w, ppo_at_scale)}
PARTS |= {number: partial(on_chain, number) for number in CHAINS}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
