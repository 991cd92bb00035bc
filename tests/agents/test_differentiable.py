import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

torch = pytest.importorskip("torch")

from ato_gym import agents, baselines, benchmark, evaluate  # noqa: E402
from ato_gym.envs.parts.view import COMPONENT_COLUMNS, PRODUCT_COLUMNS  # noqa: E402
from tests.strategies import seeds, systems, systems_with_features, systems_with_regimes  # noqa: E402

COLUMNS = len(COMPONENT_COLUMNS) + len(PRODUCT_COLUMNS)
pytestmark = pytest.mark.filterwarnings("ignore:Differentiable plays")


def linear(weights):
    """Every column of a component and of its products counts."""

    def module(seen):
        rows = torch.cat([seen["components"], seen["bom"] @ seen["products"]], -1)
        return torch.tanh(rows.double() @ weights)

    return module


@settings(max_examples=10)
@given(
    st.lists(
        st.one_of(systems(), systems_with_features(), systems_with_regimes()),
        min_size=1,
        max_size=3,
    ),
    seeds,
)
def test_it_agrees_with_the_real_step(several, seed):
    simulator = agents.Differentiable(several, 5, seed=seed)
    envs = gym.make_vec("ATO-Parts-v0", 5, system=several)
    ours, theirs = simulator.detach(), envs.reset(seed=seed)[0]
    for actions in np.random.default_rng(seed).uniform(-1, 1, (25, *envs.action_space.shape)):
        assert all((ours[key].flatten(1).detach().numpy() == theirs[key]).all() for key in theirs)
        ours, costs = simulator.step(torch.tensor(actions, requires_grad=True))
        theirs, rewards, *_ = envs.step(actions)
        assert costs.tolist() == pytest.approx(-rewards)


@pytest.mark.parametrize(
    "several",
    [
        ["w", "m", "bulk"],
        ["w-order-days", "w-delays", "w-lost-sales", "w-capacity"],
        ["w-regimes", "w-hidden-regimes"],
    ],
)
def test_the_gradient_is_the_slope_of_the_sampled_cost(several):
    rng, step = np.random.default_rng(0), 1e-4

    def cost(weights):
        simulator = agents.Differentiable(several, 32, seed=1, reach=1, divisible=True)
        return simulator.rollout(linear(weights), 40).mean()

    weights = torch.tensor(rng.normal(0, 0.03, COLUMNS), requires_grad=True)
    cost(weights).backward()
    for direction in torch.tensor(rng.normal(size=(3, COLUMNS))):
        with torch.no_grad():
            rise = cost(weights + step * direction) - cost(weights - step * direction)
        assert float(weights.grad @ direction) == pytest.approx(float(rise) / (2 * step), rel=0.02)


def test_it_names_the_features_that_it_cannot_differentiate():
    assert agents.Differentiable("w-delays", 1).not_differentiable == ()
    with pytest.warns(UserWarning, match="plays pack_sizes exactly, but cannot differentiate"):
        assert agents.Differentiable("w-packs", 1).not_differentiable == ("pack_sizes",)
    with pytest.raises(ValueError, match=r"of the shape \(1, 3\)"):
        agents.Differentiable("w", 1).step(torch.zeros(1, 2))


@pytest.mark.filterwarnings("ignore:stock-outs are too rare")
def test_a_module_is_scored_on_a_larger_system_than_it_has_met():
    system, run = benchmark.random_system(0, components=9), {"copies": 4, "periods": 50}
    policy = agents.Differentiable("w", 1, reference="iss").policy(
        linear(torch.zeros(COLUMNS).double())
    )
    expected = evaluate(system, baselines.make("iss+priority", system), **run)
    assert evaluate(system, policy, **run).cost == expected.cost


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_copy_continues_identically_with_gradients_of_its_own(clone):
    simulator, outcomes = agents.Differentiable(["w", "m"], 4, seed=0), []
    simulator.step(torch.zeros(4, 3, requires_grad=True))
    for own in (clone(simulator), simulator):
        weights = torch.full((COLUMNS,), 0.01, dtype=torch.double, requires_grad=True)
        own.rollout(linear(weights), 12).mean().backward()
        outcomes.append((weights.grad.tolist(), own.reset()["components"].tolist()))
    assert outcomes[0] == outcomes[1] and any(outcomes[0][0])


def test_a_numpy_action_is_a_constant():
    ours, theirs = (agents.Differentiable("w", 2, seed=0) for _ in range(2))
    for actions in np.random.default_rng(0).uniform(-1, 1, (5, 2, 3)):
        assert ours.step(actions)[1].tolist() == theirs.step(torch.tensor(actions))[1].tolist()
