"""Our action wrappers in Stable-Baselines3's form. Importing this loads that library."""

from typing import Any

from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from ato_gym.agents.translation import Half, Translator, base_of
from ato_gym.envs.layers import MEANING


class TranslatedVecEnv(VecEnvWrapper):
    """A `VecEnv` whose actions go through a `Translator`."""

    def __init__(self, venv: VecEnv, ordering: Half = None, serving: Half = None) -> None:
        self.translator = Translator(base_of(venv), ordering, serving)
        setattr(self, MEANING, self.translator.meaning)
        super().__init__(venv, action_space=self.translator.action_space)

    def reset(self) -> Any:
        """Reset the copies, and then the rules that decide for them."""
        observations = self.venv.reset()
        self.translator.restart()
        return observations

    def step_async(self, actions: Any) -> None:
        decision: Any = self.translator.decision(actions)
        self.venv.step_async(decision)

    def step_wait(self) -> Any:
        return self.venv.step_wait()
