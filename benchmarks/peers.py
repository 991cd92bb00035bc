"""Other libraries from PyPI: simulators against the same CartPole, and MDPax against `optimum`.

They need other versions of some libraries, so run this in an environment of their own. Without
`--no-deps`, MDPax would fetch gigabytes for a GPU. `--only` runs one part.

    python -m venv .venv/peers
    .venv/peers/bin/pip install gym-invmgmt or-gym-inventory stockpyl dynaplex
    .venv/peers/bin/pip install . jax chex hydra-core jaxtyping loguru numpyro orbax-checkpoint
    .venv/peers/bin/pip install --no-deps mdpax
    .venv/peers/bin/python -m benchmarks.peers
"""

import argparse
from collections.abc import Callable

import gymnasium as gym
import numpy as np

from benchmarks.timing import in_turns, median, stepping

STEPS = 600
# Zipkin's longest lead time, with a lost-sale cost of 19.
CASES = ("zipkin-19-5", "zipkin-geometric-19-5")


def stockpyl() -> Callable[[], object]:
    from stockpyl import sim
    from stockpyl.instances import load_instance

    return lambda: sim.simulation(load_instance("example_6_1"), STEPS, progress_bar=False)


def dynaplex(copies: int) -> Callable[[], object]:
    from dynaplex.gym import VectorEnv
    from dynaplex.modelling import DiscreteDist
    from dynaplex.models.lost_sales import LostSalesFeaturizer, LostSalesMDP

    model = LostSalesMDP(p=9.0, h=1.0, leadtime=4, demand_dist=DiscreteDist.poisson(5.0))
    envs, actions = (
        VectorEnv(model, features=LostSalesFeaturizer, num_envs=copies),
        np.full(copies, 4),
    )
    envs.reset(seed=0)
    return lambda: [envs.step(actions) for _ in range(STEPS)]


def simulators() -> None:
    """Each one's steps a second over CartPole's. Their models differ from ours."""
    single = {
        "CartPole": stepping(gym.make("CartPole-v1"), STEPS),
        "gym-invmgmt": stepping(gym.make("gym_invmgmt:GymInvMgmt/MultiEchelon-v0"), STEPS),
        "or-gym-inventory": stepping(
            gym.make("or_gym_inventory:or_gym_inventory/InvManagementBacklog-v0"), STEPS
        ),
        "stockpyl": stockpyl(),
        "DynaPlex": dynaplex(1),
    }
    vector = {
        "CartPole": stepping(gym.make_vec("CartPole-v1", 1024), STEPS),
        "DynaPlex, 1,024 copies": dynaplex(1024),
    }
    for contenders in (single, vector):
        times = in_turns(contenders, 11)
        for name in list(times)[1:]:
            print(f"{name:<24}{median(times['CartPole'] / times[name])}")


def solvers() -> None:
    """MDPax's time over ours. It is asked only to bring its ends as close as ours came."""
    for name in CASES:
        _solve_with_both(name)


def _solve_with_both(name: str) -> None:
    from ato_gym import bounds, load
    from ato_gym.bounds.exact.customers import period_demand
    from benchmarks import lost_sales_in_mdpax

    system = load(name)
    demands, weights = period_demand(system, np.array([0]), 0)
    problem = np.bincount(demands[:, 0], weights), system.shortage_costs[0], system.lead_times[0]
    found, theirs = bounds.optimum(system), []

    def ours() -> None:
        system.derived.clear()  # or it would recall the result
        bounds.optimum(system)

    def mdpax() -> None:
        theirs.append(lost_sales_in_mdpax.optimum(*problem, found.upper - found.value))

    times = in_turns({"ours": ours, "MDPax": mdpax}, 5)
    print(
        f"{name}: ours {found.value:.4f} to {found.upper:.4f} in {np.median(times['ours']):.1f} s, "
        f"MDPax {theirs[-1]:.4f} in {np.median(times['MDPax']):.1f} s, "
        f"ratio {median(times['MDPax'] / times['ours'])}"
    )


def main() -> None:
    parts = {"simulators": simulators, "solvers": solvers}
    parser = argparse.ArgumentParser(description="Time other libraries beside ato-gym.")
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for part in [only] if only else parts:
        parts[part]()


if __name__ == "__main__":
    main()
