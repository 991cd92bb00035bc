import gymnasium as gym
import numpy as np
import pytest

from ato_gym import agents, baselines, evaluate

pytestmark = pytest.mark.filterwarnings("ignore:the policy is unstable")
SMALL = {"copies": 8, "periods": 40}


class Negated:
    """IBS, for observations whose sign a wrapper has turned."""

    def __init__(self):
        self.inner, self.calls = baselines.as_agent(baselines.make("ibs", "w"), "w"), []

    def predict(self, observation, state, episode_start, deterministic):
        self.calls.append((state, episode_start.all(), deterministic))
        return self.inner.predict(-observation)[0], len(self.calls)


@pytest.mark.parametrize("kind", [gym.wrappers, gym.wrappers.vector])
def test_wrap_takes_single_and_vector_wrappers(kind):
    agent = Negated()
    score = evaluate(
        "w", agent, wrap=lambda env: kind.TransformObservation(env, np.negative, None), **SMALL
    )
    assert score.cost == evaluate("w", agent.inner, **SMALL).cost
    assert agent.calls[:2] == [(None, True, True), (1, False, True)]


def test_a_wrapper_that_changes_the_dynamics_is_refused():
    with pytest.raises(ValueError, match="changed the dynamics"):
        evaluate(
            "w", Negated(), wrap=lambda env: gym.wrappers.MaxAndSkipObservation(env, 2), **SMALL
        )


@pytest.mark.parametrize("algorithm", ["PPO", "SAC"])
def test_a_normalised_model_is_never_scored_on_raw_observations(algorithm, tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.vec_env import VecNormalize

    kind, options = (
        getattr(sb3, algorithm),
        {"n_steps": 16} if algorithm == "PPO" else {"buffer_size": 99},
    )
    envs = VecNormalize(agents.vec_env("w", copies=4, seed=0))
    model = kind("MlpPolicy", envs, seed=0, **options).learn(64)
    model.save(tmp_path / "model"), envs.save(tmp_path / "statistics")
    kind("MlpPolicy", agents.vec_env("w", copies=4), **options).learn(64).save(tmp_path / "raw")
    loaded = kind.load(tmp_path / "model")
    with pytest.raises(ValueError, match="VecNormalize"):
        evaluate("w", loaded, **SMALL)
    wrapped = evaluate(
        "w", loaded, wrap=lambda own: VecNormalize.load(tmp_path / "statistics", own), **SMALL
    )
    assert wrapped.cost == evaluate("w", model, **SMALL).cost
    assert evaluate("w", kind.load(tmp_path / "raw"), **SMALL).cost > 22
    with pytest.raises(ValueError, match="observation_space has shape"):
        evaluate("n", model, **SMALL)
