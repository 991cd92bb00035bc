"""Other inventory simulators from PyPI, against the same CartPole. Their models differ from ours.

They need other versions of some libraries, so run this in an environment of their own:

    python -m venv .venv/peers
    .venv/peers/bin/pip install gym-invmgmt or-gym-inventory stockpyl dynaplex
    .venv/peers/bin/python -m benchmarks.peers
"""

from collections.abc import Callable

import gymnasium as gym
import numpy as np

from benchmarks.timing import in_turns, median, stepping

STEPS = 600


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


def main() -> None:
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


if __name__ == "__main__":
    main()
