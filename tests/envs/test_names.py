"""Each name of an observation's entry is held to the value that stands there."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

from ato_gym import Encoding, Poisson, Seasonal, System
from tests.strategies import seeds, systems_with_features


def scaled(x, centre, scale):
    z = (x - centre) / max(scale, 1)
    return z / (1 + abs(z) / 10)


def by_name(state):
    """All that the docstring of `Encoding` lists, whether or not the system has the feature."""
    system, time = state.system, int(state.time[0])
    means, cycle = system.demand.means, system.demand.cycle
    values = {"phase": time % cycle / cycle}
    for i, name in enumerate(system.products):
        usual = system.demand.mean[i], system.demand.variance[i] ** 0.5
        values[f"backlog[{name}]"] = scaled(state.backlog[0, i], *usual)
        values[f"coming_demand[{name}]"] = scaled(means[(time + 1) % cycle, i], *usual)
    for j, name in enumerate(system.components):
        u, sd, lead = system.mean_usage[j], system.usage_sd[j], system.lead_times[j]
        spread, late, every = sd * lead**0.5, state.overdue[0, j], system.order_every[j]
        coming = sum(system.bom[j] @ means[(time + t) % cycle] for t in range(1, lead + 1))
        values[f"on_hand[{name}]"] = scaled(state.on_hand[0, j], u, spread)
        values[f"position[{name}]"] = scaled(state.position[0, j], (lead - 1) * u, spread)
        values[f"overdue[{name}]"] = scaled(late, 0, u + sd)
        values[f"until_order_day[{name}]"] = -time % every / every
        values[f"coming_usage[{name}]"] = scaled(coming, u * lead, spread)
        for k, units in enumerate(state.pipeline[0, j]):
            values[f"pipeline[{name}, {k}]"] = scaled(units - late * (k == 0), u, sd)
    return values


def played(env, seed, steps):
    env.reset(seed=seed), env.action_space.seed(seed)
    for _ in range(steps):
        observation = env.step(env.action_space.sample())[0]
        yield dict(zip(env.unwrapped.observation_names, observation, strict=True))


@settings(max_examples=15)
@given(systems_with_features(), seeds)
def test_every_entry_holds_what_its_name_says(system, seed):
    env = gym.make("ATO-v0", system=system)
    for named in played(env, seed, 8):
        expected = by_name(env.unwrapped.state)
        assert len(named) == env.observation_space.shape[0]
        assert named == pytest.approx({name: expected[name] for name in named}, abs=1e-4)


def test_the_names_of_a_small_system():
    demand, names = Seasonal(Poisson([2]), [0.5, 1.5]), (["frame", "bell"], ["bike"])
    terms = {"order_every": [1, 2], "delays": [[0.5, 0.5], None]}
    system = System([[1], [1]], [3, 1], [1, 1], [5], demand, *names, **terms)
    assert "; ".join(Encoding(system).observation_names) == (
        "on_hand[frame]; on_hand[bell]; backlog[bike]; position[frame]; position[bell]; "
        "pipeline[frame, 0]; pipeline[frame, 1]; overdue[frame]; until_order_day[bell]; phase; "
        "coming_demand[bike]; coming_usage[frame]; coming_usage[bell]"
    )


def test_the_names_of_continuous_review():
    env = gym.make("ATO-Continuous-v0", system=System([[1]], [2], [1], [5], Poisson([8])))
    for named in played(env, 0, 40):
        state = env.unwrapped.state
        quarters = np.diff([state.arriving_within(t / 2).item() for t in range(5)])
        assert named == pytest.approx(
            {
                "on_hand[C1]": scaled(state.on_hand.item(), 0, 4),
                "backlog[P1]": scaled(state.backlog.item(), 0, 4),
                "position[C1]": scaled(state.position.item(), 16, 4),
                "demand[P1]": scaled(state.demand.item(), 0, 1),
                **{f"pipeline_quarter[C1, {k}]": scaled(x, 4, 2) for k, x in enumerate(quarters)},
                "may_order": float(state.may_order.item()),
            },
            abs=1e-4,
        )


def test_a_vector_has_the_names_and_whole_units_have_none():
    assert gym.make_vec("ATO-v0", 2).unwrapped.observation_names == Encoding("w").observation_names
    assert not hasattr(gym.make("ATO-v0", units=True).unwrapped, "observation_names")
