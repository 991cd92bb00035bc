import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from ato_gym import Poisson, System, agents, baselines, compare, evaluate  # noqa: E402
from ato_gym.agents.training import judging  # noqa: E402
from ato_gym.agents.training.checkpoints import read_checkpoint  # noqa: E402
from ato_gym.benchmark import random_system  # noqa: E402
from ato_gym.files.curves import read_curve  # noqa: E402
from ato_gym.runtime import progress  # noqa: E402

SAMPLE = Path(__file__).parents[1] / "samples" / "agent-v1"
RUN = {"copies": 256, "periods": 200}


def saving(system, agent, baseline):
    scores = compare(system, {"agent": agent, "baseline": baselines.make(baseline, system)}, **RUN)
    return 1 - scores["agent"].cost / scores["baseline"].cost


def test_pathwise_gradients_learn_to_coordinate(tmp_path):
    agent = agents.train("w", tmp_path, agents.Recipe(algo="pathwise", steps=600_000))
    assert saving("w", agent, "best-ibs") > 0.05
    assert list((tmp_path / "tensorboard").iterdir())
    assert read_curve(tmp_path) == read_checkpoint(tmp_path).curve


@pytest.mark.parametrize(
    ("algo", "steps", "rate"), [("ppo", 100_000, 0.01), ("sac", 48_000, 0.005)]
)
def test_reinforcement_improves_on_poor_levels(algo, steps, rate, tmp_path):
    recipe = agents.Recipe(algo=algo, around="ibs", steps=steps, learning_rate=rate)
    assert saving("assembly", agents.train("assembly", tmp_path, recipe), "ibs") > 0.05


class GivenScore(SimpleNamespace):
    def minus(self, other):
        return self.cost - other.cost, self.error


@pytest.mark.parametrize(
    ("first_cost", "error", "further_cost", "start"),
    [
        (1.005, 0.001, 1.03, "general"),
        (1.02, 0.001, 1.0, "best"),
        (1.005, 0.02, 1.03, "best"),  # in doubt, so further runs decide
        (1.02, 0.02, 1.0, "general"),
    ],
)
def test_best_takes_the_place_of_general_only_where_it_is_far_ahead(
    monkeypatch, first_cost, error, further_cost, start
):
    costs = {"general": first_cost, "best": 1.0}

    def tuning_score(agent, seed_offset=0):
        given = costs | {"general": further_cost} if seed_offset else costs
        return GivenScore(cost=given[agent.recipe.around], error=error)

    monkeypatch.setattr(judging, "untrained", lambda system, recipe: SimpleNamespace(recipe=recipe))
    monkeypatch.setattr(judging, "tuning_score", tuning_score)
    agent, score = judging.first_agent(random_system(0, components=12), agents.Recipe())
    assert (agent.recipe.around, score.cost) == (start, costs[start])


def test_imitation_copies_a_baseline(tmp_path):
    agent = agents.train("assembly", tmp_path, agents.Recipe(imitate="rosling", steps=500))
    assert saving("assembly", agent, "rosling") > -0.01


def test_ctrl_c_keeps_the_best_agent_and_resume_goes_on(tmp_path):
    system = System([[1]], [0.5], [1], [9], Poisson([2]))
    recipe = agents.Recipe(review="continuous", steps=30_000)
    stop = lambda task, share: task == "training" and signal.raise_signal(signal.SIGINT)  # noqa: E731
    with progress.listening(stop):
        assert agents.train(system, tmp_path, recipe).system == system
    reached = read_checkpoint(tmp_path)
    assert 0 < reached.steps < 30_000
    with pytest.raises(FileExistsError):
        agents.train(system, tmp_path, recipe)
    with pytest.raises(ValueError, match="trained with seed 0, not 1"):
        agents.train(system, tmp_path, agents.Recipe(review="continuous", seed=1), resume=True)
    agents.train(system, tmp_path, resume=True)
    final = read_checkpoint(tmp_path)
    assert final.steps >= 30_000 and final.curve[: len(reached.curve)] == reached.curve


def test_a_checkpoint_of_version_1_resumes_from_its_weights(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "run")
    before = read_checkpoint(folder)
    steps, curve, weights = before.steps, before.curve, before.states["network"]
    agents.train("w", folder, agents.Recipe(algo="pathwise", steps=steps + 1), resume=True)
    after = read_checkpoint(folder)
    assert after.steps > steps and after.curve[: len(curve)] == curve
    # One more update at the last learning rate, 1e-4, moves the stored weights and no further.
    moved = max((after.states["network"][key] - weights[key]).abs().max() for key in weights)
    assert 0 < moved < 1e-3
    assert after.curve[len(curve)][1] < 0.95 * curve[0][1]


def test_a_flipped_bit_in_a_checkpoint_never_reads_as_other_numbers(tmp_path):
    data, original, refused = (SAMPLE / "checkpoint.pt").read_bytes(), read_checkpoint(SAMPLE), 0
    places = np.random.default_rng(0).integers(8 * len(data), size=300)
    for byte, bit in zip(*np.divmod(places, 8), strict=True):
        damaged = bytearray(data)
        damaged[byte] ^= 1 << bit
        (tmp_path / "checkpoint.pt").write_bytes(damaged)
        try:
            read = read_checkpoint(tmp_path)
        except ValueError:
            refused += 1
        else:
            assert as_lists(read._asdict()) == as_lists(original._asdict())
    assert refused > 150


def as_lists(value):
    if isinstance(value, dict):
        return [(key, as_lists(entry)) for key, entry in value.items()]
    return value.tolist() if hasattr(value, "tolist") else value


def test_a_second_training_into_one_new_folder_is_refused(tmp_path):
    recipe, folder, refusals = agents.Recipe(steps=100), tmp_path / "new", []

    def meanwhile(task, share):
        if not refusals:
            refusals.append(task)
            with pytest.raises(ValueError, match="another run is writing"):
                agents.train("n", folder, recipe)

    system = System([[1, 1]], [2], [1], [9, 4], Poisson([2, 1.5]))
    with progress.listening(meanwhile):
        assert agents.train(system, folder, recipe).system == system
    assert refusals == ["split bound"]  # before anything was written


def test_an_agent_of_version_3_opens_whole_and_its_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(SAMPLE.with_name("agent-v3"), tmp_path / "run")
    agent, before = agents.load(folder), read_checkpoint(folder)
    assert (agent.recipe.around, agent.recipe.allocation) == ("best", "lookahead")
    # The best classical policy costs 33.3, and the checkpoint holds what this agent did.
    cost = evaluate("w-minimums", agent, **RUN).cost
    assert cost == pytest.approx(min(cost for _, cost, _ in before.curve), rel=0.01) and cost < 32.5
    agents.train("w-minimums", folder, agents.Recipe(steps=before.steps + 1), resume=True)
    after = read_checkpoint(folder)
    assert after.steps > before.steps and after.curve[-1][1] < 32.5
