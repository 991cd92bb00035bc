"""The agent that sees its whole state: its start, its inputs, and what its outputs can express."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ato_gym import Poisson, Seasonal, State, System, agents, baselines, evaluate, load, rollout
from ato_gym.agents.starts import untrained
from ato_gym.agents.whole_state.corrections import Corrections
from ato_gym.agents.whole_state.inputs import Inputs
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.playing import after_losses

SAMPLE = Path(__file__).parents[1] / "samples" / "agent-v5"
N = System([[1, 1], [2, 0]], [3, 1], [1, 3], [12, 3], Poisson([1, 1]), order_costs=[20, 0])


def start_of(system, **choices):
    return untrained(system, agents.Recipe(**choices).filled_for(system))


@pytest.mark.parametrize(
    "name", ["n-lost", "assembly-order-costs", "small-rationing", "assembly-packs"]
)
def test_it_starts_as_best_does(name):
    system = load(name)
    policies = start_of(system), baselines.make("best", system)
    ours, best = (rollout(system, policy, 60, copies=16) for policy in policies)
    assert (ours.ordered == best.ordered).all() and (ours.served == best.served).all()


def test_the_table_by_hand():
    season = Seasonal(Poisson([1, 1]), [1, 2, 0.5, 0.5])
    system = N.replace(demand=season, lost_sale_costs=[None, 9], backlog_costs=[12, 0])
    state = State(system, on_hand=[5, 2], backlog=[3, 4], pipeline=[[1, 6, 0], [0, 0, 0]], time=1)
    served = np.array([[1, 2]])
    inputs = Inputs.of(system, np.arange(2), [(state, served)])
    # Two of the second product are lost. Part 1 has 2 left and owes 2; part 2 has none and owes 4.
    net_stock, on_hand, backlog, waves = [0, 1, 7, -4], [2, 0], [2, 2], [0, -1, 1, 0]
    assert inputs.centre == pytest.approx([*net_stock, *on_hand, *backlog, 1, 2, *waves], abs=1e-6)
    assert not inputs.standardised(state, after_losses(state, served), served).any()
    assert all(sorted(rows) == list(range(14)) for rows in inputs.seen.tolist())
    assert inputs.seen[1, :2].tolist() == [3, 5]  # part 2's own rows


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 9), min_size=10, max_size=10))
def test_outputs_can_turn_the_rules_decision_into_any_other(numbers):
    on_hand, backlog, wanted, orders, shortfall = np.reshape(numbers, (5, 2))
    state = State(N, on_hand=on_hand, backlog=backlog)
    corrections = Corrections.of(N, OrderUpToRule.base_stocks(np.array([5, 5])), "both")
    dear = min(wanted[0], backlog[0], on_hand[0], on_hand[1] // 2)
    served = [dear, min(wanted[1], backlog[1], on_hand[0] - dear)]
    tried = np.indices((41, 41)).reshape(2, -1) - 20.0  # whole units for two of the outputs
    state = state.repeat(tried.shape[1])
    proposed = baselines.make("iss", N, "priority").allocation(state)
    of_products = np.stack([tried, 0 * tried], axis=1) / corrections.units[2:, None, None]
    assert served in corrections.serve(of_products, state, proposed).tolist()
    of_components = np.stack([tried] * 2) / corrections.units[:2, None, None]
    reached = corrections.order(of_components, shortfall[:, None], 3, np.array([4, 99]))
    assert all(order in column for order, column in zip(orders, reached.T, strict=True))


@pytest.mark.parametrize("learn", ["ordering", "allocation"])
def test_the_half_that_is_not_learned_stays_the_rules(learn):
    system, rng = load("small-rationing"), np.random.default_rng(0)
    start = start_of(system, learn=learn, around="iss")
    weights = start.arrays.weights
    moved = start.with_weights(weights | {"whole_last": np.full((2, 32), 0.2, "f")})
    state = State(
        system, on_hand=rng.integers(9, size=(50, 1)), backlog=rng.integers(4, size=(50, 2))
    )
    (orders, served), (other_orders, other_served) = start(state), moved(state)
    assert (orders == other_orders).all() == (learn == "allocation")
    assert (served == other_served).all() == (learn == "ordering")


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"algo": "rollouts", "review": "continuous"}, "rollouts need periodic review; use ppo"),
        ({"algo": "rollouts", "allocation": "fifo"}, "queue of fifo"),
        ({"learn": "both", "imitate": "sp"}, "imitate none"),
        ({"algo": "sac", "learn": "both"}, "for both, use rollouts"),
    ],
)
def test_what_rollouts_cannot_do_is_refused(choices, message):
    with pytest.raises(ValueError, match=message):
        agents.Recipe(**choices)


def test_an_agent_of_version_5_opens_whole(tmp_path):
    agent = agents.load(SAMPLE)
    agents.save(agent, tmp_path / "again")
    run = {"copies": 512, "periods": 300}
    cost = evaluate("n-season", agent, **run).cost
    assert cost == evaluate("n-season", agents.load(tmp_path / "again"), **run).cost
    assert cost < 1.025 * 5.9458  # the optimum; `best` is 4.9% above it


def test_its_checkpoint_resumes(tmp_path):
    pytest.importorskip("torch")
    from ato_gym.agents.training.checkpoints import read_checkpoint

    folder = shutil.copytree(SAMPLE, tmp_path / "run")
    before = read_checkpoint(folder)
    agents.train("n-season", folder, agents.Recipe(steps=before.steps + 1), resume=True)
    after = read_checkpoint(folder)
    assert after.steps > before.steps and after.curve[-1][1] < 0.98 * after.curve[0][1]
