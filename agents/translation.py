"""How our action wrappers turn an action into a `Decision`.

A decision has two halves, ordering and serving. Each is described by plain data, so that an
environment's spec and a trained model can both record it:

| half | entries of the action | description |
|---|---|---|
| either, as in `Encoding` | n or m | None |
| orders up to a moved level | n | `{"wrapper": "OrderUpTo", "around": levels, "reach": r}` |
| orders by a rule | 0 | `{"wrapper": "AllocationOnly"}` with `levels` or `ordering` |
| serves by a rule | 0 | `{"wrapper": "OrderingOnly", "allocation": rule}` |

Levels that follow a season come with their `offsets` by phase.
"""

from typing import Any

import gymnasium as gym
import numpy as np

from ato_gym import baselines
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.scheduled import Targets, in_phase
from ato_gym.baselines.rule import Rule, Setting, after_losses, restart
from ato_gym.envs.base import EnvBase
from ato_gym.envs.encoding import Encoding, as_rows
from ato_gym.envs.layers import MEANING, layers_of
from ato_gym.files.documents import digest_of
from ato_gym.simulation import Decision, State
from ato_gym.validation import Array, nearest, refuse

Half = dict[str, Any] | None


class Translator:
    def __init__(self, base: EnvBase, ordering: Half, serving: Half) -> None:
        self._base, self.halves = base, {"ordering": ordering, "serving": serving}
        system, (n, m) = base.system, base.system.bom.shape
        is_default = isinstance(base.spaces, Encoding)
        self._encoding: Any = base.spaces if is_default else Encoding(system, base.review)
        self._orders_by: Rule | None = None
        self._serves_by: Rule | None = None
        if serving:
            self._serves_by = allocation_rule(Setting(system, base.review, serving["allocation"]))
        self._levels: Array | None = None
        if ordering and ordering["wrapper"] == "OrderUpTo":
            spread = np.maximum(system.lead_time_sd, 1)
            self._levels = BaseStock(system, ordering["around"]).levels
            self._offsets = np.array(ordering.get("offsets", [[0]]))
            self._reach = ordering["reach"] * spread
        elif ordering and "levels" in ordering:
            levels = BaseStock(system, ordering["levels"]).levels
            by_phase = levels + np.array(ordering.get("offsets", [[0]]))
            self._orders_by = Targets.by_phase(by_phase).rule(system)
        elif ordering:
            rule = ordering["ordering"]
            self._orders_by = baselines.make(rule, system, review=base.review).ordering
        self._order_entries = n if self._orders_by is None else 0
        self._entries = self._order_entries + (m if self._serves_by is None else 0)
        if not self._entries:
            raise ValueError("OrderingOnly and AllocationOnly together leave no action; use one")
        self.meaning = {name: _without_code(half) for name, half in self.halves.items()}
        self.meaning["system"] = digest_of(system)
        self.action_space = gym.spaces.Box(-1, 1, (self._entries,))
        setattr(self.action_space, MEANING, self.meaning)

    def restart(self) -> None:
        for rule in (self._orders_by, self._serves_by):
            restart(rule, self._base.simulator.copies, self._base.np_random.spawn(1)[0])

    def decision(self, action: Any) -> Decision:
        if type(action) is Decision:
            return action
        state = self._base.state
        rows = as_rows("action", action, self._entries, len(state.backlog))
        refuse("action", rows, np.isnan(rows), "it must be a number from -1 to 1")
        orders, serves = np.hsplit(np.clip(rows, -1, 1), [self._order_entries])
        serve = self._serve(serves, state)
        return Decision(self._order(orders, after_losses(state, serve)), serve)

    def _order(self, actions: Array, state: State) -> Array:
        if self._orders_by is not None:
            return self._orders_by(state)
        if self._levels is not None:
            levels = nearest(self._levels + self._reach * actions) + in_phase(self._offsets, state)
            return np.maximum(levels - state.position, 0)
        whole = np.pad(actions, ((0, 0), (0, len(state.system.products))))
        return self._encoding.decision(whole, state).order

    def _serve(self, actions: Array, state: State) -> Array:
        if self._serves_by is not None:
            return self._serves_by(state)
        whole = np.pad(actions, ((0, 0), (len(state.system.components), 0)))
        return self._encoding.decision(whole, state).serve


def base_of(env: Any) -> EnvBase:
    """Our own environment beneath the wrappers."""
    bases = [layer for layer in layers_of(env) if isinstance(layer, EnvBase)]
    if len(bases) != 1 or any(isinstance(vars(each).get("envs"), list) for each in layers_of(env)):
        raise ValueError(
            f"env is {env!r:.80}; give an ato-gym environment, single or native vector. "
            "For Stable-Baselines3, use agents.vec_env, or wrap each single environment"
        )
    return bases[0]


def _without_code(half: Half) -> Any:
    """A model is saved with its action space, and should not take a user's function along."""
    return half and {key: "<function>" if callable(value) else value for key, value in half.items()}
