"""Our action wrappers in Stable-Baselines3's form. Importing this loads that library."""

from typing import Any

from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from ato_gym.agents.translation import Half, HasChoices, Translator, base_of
from ato_gym.envs.layers import MASKS, MEANING

_OWN = (MASKS, "order_sizes")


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


class DiscreteVecEnv(HasChoices, TranslatedVecEnv):
    """sb3-contrib asks the environments inside a `VecEnv` for masks, so this answers for them."""

    def has_attr(self, attr_name: str) -> bool:
        return attr_name in _OWN or self.venv.has_attr(attr_name)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if attr_name not in _OWN:
            return self.venv.get_attr(attr_name, indices)
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        if method_name != MASKS:
            return self.venv.env_method(method_name, *args, indices=indices, **kwargs)
        rows = self.action_masks()
        return [rows[k] for k in self._get_indices(indices)]
