import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

torch = pytest.importorskip("torch")

from ato_gym import Decision, Poisson, State, System, agents, baselines, compare, progress  # noqa: E402
from ato_gym.agents.training.module import Network  # noqa: E402
from ato_gym.agents.training.run import _untrained, read_checkpoint  # noqa: E402
from ato_gym.agents.training.twin import Twin  # noqa: E402
from ato_gym.envs.single import ATOEnv  # noqa: E402
from tests import twins  # noqa: E402
from tests.strategies import seeds, systems  # noqa: E402

RUN = {"copies": 256, "periods": 200}


@settings(max_examples=12)
@given(systems(), seeds)
def test_the_twin_follows_the_real_step(system, seed):
    rng = np.random.default_rng(seed)
    agent = _untrained(system, agents.Recipe(around="iss")._filled(system))
    agent = agent._with(
        {k: (v + rng.normal(0, 0.1, v.shape)).astype(v.dtype) for k, v in agent._weights.items()}
    )
    demand, env = system.demand.sample(rng, 150), ATOEnv(system)
    env.reset(options={"state": State(system, backlog=demand[0]), "demand": demand[1:]})
    real = []
    for _ in demand:
        real.append(env.state.balance[0])
        env.step(Decision(*agent(env.state)))
    twin = Twin(system, agent._outlook, agent.recipe.reach)
    balances = twin.balances(Network(agent._weights), demand[None], rounded=True)
    # The two start differently, and have forgotten that by period 100.
    used = system._usage > 0
    assert (
        pytest.approx(np.array(real)[100:, used], abs=1e-3)
        == balances.detach().numpy()[used, 0, 100:].T
    )
    perfect = [
        twins.least_backlog_cost(system, q * used) - system.holding_costs @ q for q in real[-4:]
    ]
    assert twin.costs(balances)[0, -4:].tolist() == pytest.approx(perfect, abs=1e-2)


def saving(system, agent, baseline):
    scores = compare(system, {"agent": agent, "baseline": baselines.make(baseline, system)}, **RUN)
    return 1 - scores["agent"].cost / scores["baseline"].cost


def test_pathwise_gradients_learn_to_coordinate(tmp_path):
    agent = agents.train("w", tmp_path, agents.Recipe(algo="pathwise", steps=1_000_000))
    assert saving("w", agent, "best-ibs") > 0.05
    assert list((tmp_path / "tensorboard").iterdir())


@pytest.mark.parametrize(
    ("algo", "steps", "rate"), [("ppo", 100_000, 0.01), ("sac", 48_000, 0.005)]
)
def test_reinforcement_improves_on_poor_levels(algo, steps, rate, tmp_path):
    recipe = agents.Recipe(algo=algo, around="ibs", steps=steps, learning_rate=rate)
    assert saving("assembly", agents.train("assembly", tmp_path, recipe), "ibs") > 0.05


def test_imitation_copies_a_baseline(tmp_path):
    agent = agents.train("assembly", tmp_path, agents.Recipe(imitate="rosling", steps=500))
    assert saving("assembly", agent, "rosling") > -0.01


def test_ctrl_c_keeps_the_best_agent_and_resume_goes_on(tmp_path):
    system = System([[1]], [0.5], [1], [9], Poisson([2]))
    recipe = agents.Recipe(review="continuous", steps=30_000)
    stop = lambda task, share: task == "training" and signal.raise_signal(signal.SIGINT)  # noqa: E731
    with progress.listening(stop):
        assert agents.train(system, tmp_path, recipe).system == system
    reached = read_checkpoint(tmp_path)["progress"]
    assert 0 < reached[0] < 30_000
    with pytest.raises(FileExistsError):
        agents.train(system, tmp_path, recipe)
    with pytest.raises(ValueError, match="trained with seed 0, not 1"):
        agents.train(system, tmp_path, agents.Recipe(review="continuous", seed=1), resume=True)
    agents.train(system, tmp_path, resume=True)
    steps, _, curve = read_checkpoint(tmp_path)["progress"]
    assert steps >= 30_000 and curve[: len(reached[2])] == reached[2]


def test_a_checkpoint_of_version_1_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "samples" / "agent-v1", tmp_path / "run")
    before = read_checkpoint(folder)["progress"][0]
    agent = agents.train("w", folder, agents.Recipe(algo="pathwise", steps=before + 1), resume=True)
    assert read_checkpoint(folder)["progress"][0] > before and saving("w", agent, "best-ibs") > 0.05
