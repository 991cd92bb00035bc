"""How our action wrappers turn an action into a `Decision`.

A decision has two halves, ordering and serving. Each is described by plain data, so that an
environment's spec and a trained model can both record it:

| half | entries of the action | description |
|---|---|---|
| either, as in `Encoding` | n or m | None |
| orders up to a moved level | n | `{"wrapper": "OrderUpTo", "around": levels, "reach": r}` |
| orders a listed size | n, or 1 if flat | `{"wrapper": "DiscreteOrders"}` with `sizes`, `flat` |
| orders by a rule | 0 | `{"wrapper": "AllocationOnly"}` with `levels` or `ordering` |
| serves by a rule | 0 | `{"wrapper": "OrderingOnly", "allocation": rule}` |

Levels come with their `offsets`, their lot sizes (as `gaps`) and their `caps`, where those are in
force, and with their `source`: a baseline's name, `POLICY` or `NUMBERS`. Descriptions that were
stored before there were sources have no lot sizes or caps, and are still played without them.
"""

from typing import Any

import gymnasium as gym
import numpy as np

from ato_gym.agents.order_sizes import OrderChoices
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.names import make_baseline, ordering_of
from ato_gym.baselines.rule import Rule, Setting
from ato_gym.envs.base import EnvBase
from ato_gym.envs.encoding import Encoding, as_rows
from ato_gym.envs.layers import MEANING, layers_of
from ato_gym.files.documents import digest_of
from ato_gym.model.system import System
from ato_gym.simulation import Decision, State
from ato_gym.simulation.order_up_to import OrderUpToRule, checked_levels
from ato_gym.simulation.playing import after_losses, restart
from ato_gym.validation import Array, nearest, refuse

Half = dict[str, Any] | None

# The sources of levels that are no name. The first also stands for any code in a description.
POLICY, NUMBERS = "<function>", "<numbers>"
# The baselines whose levels come from a formula, and so are not tuned anew by a release.
_UNTUNED = ("ibs", "iss", "rosling")


class Translator:
    """Turns a wrapper's actions into decisions, for the environment `base` beneath it.

    `meaning` is the two halves without code, and the digest of the `system`.
    """

    def __init__(self, base: EnvBase, ordering: Half, serving: Half) -> None:
        self._base = base
        self._follow(ordering, serving)

    def _follow(self, ordering: Half, serving: Half) -> None:
        base, self.halves = self._base, {"ordering": ordering, "serving": serving}
        system, (n, m) = base.system, base.system.bom.shape
        is_default = isinstance(base.spaces, Encoding)
        self._encoding: Any = base.spaces if is_default else Encoding(system, base.review)
        self._orders_by: Rule | None = None
        self._serves_by: Rule | None = None
        if serving:
            self._serves_by = allocation_rule(Setting(system, base.review, serving["allocation"]))
        self._around: OrderUpToRule | None = None
        self._choices: OrderChoices | None = None
        if ordering and is_discrete(ordering):
            self._choices = OrderChoices(system, ordering["sizes"], ordering["flat"])
        elif ordering and ordering["wrapper"] == "OrderUpTo":
            self._around = _rule_in(ordering, system, ordering["around"])
            self._reach = ordering["reach"] * np.maximum(system.lead_time_sd, 1)
        elif ordering and "levels" in ordering:
            self._orders_by = _rule_in(ordering, system, ordering["levels"])
        elif ordering:
            rule = ordering["ordering"]
            self._orders_by = make_baseline(rule, system, review=base.review).ordering
        self._order_entries = n if self._orders_by is None else 0
        self._entries = self._order_entries + (m if self._serves_by is None else 0)
        if not self._entries:
            raise ValueError("OrderingOnly and AllocationOnly together leave no action; use one")
        self.meaning = {name: _without_code(half) for name, half in self.halves.items()}
        self.meaning["system"] = digest_of(system)
        self.action_space: gym.Space[Any] = (
            self._choices.space if self._choices else gym.spaces.Box(-1, 1, (self._entries,))
        )
        setattr(self.action_space, MEANING, self.meaning)

    def take_over(self, trained: dict[str, Any]) -> None:
        """Order as the meaning `trained` says, if these same wrappers may once have given it.

        On one system, a tuned name or a policy gives other levels from release to release, and once
        gave no lot sizes or caps. A model's actions go on meaning what they did in training.
        """
        then, now = trained["ordering"] or {}, self.meaning["ordering"] or {}
        is_same_call = all(then.get(key) == now.get(key) for key in ("wrapper", "reach"))
        if trained["system"] != self.meaning["system"] or not is_same_call:
            return
        if "ordering" in then:  # a rule whose levels are not on record, so only its name can agree
            if then["ordering"] == self._source:
                self.meaning = self.meaning | {"ordering": then}
        elif "source" in then:  # one name is the same call, but two policies need not be
            if then["source"] == self.baseline_name:
                self._follow(then, self.halves["serving"])
        elif _is_tuned(self._source, self._base.system):
            self._follow(then, self.halves["serving"])

    @property
    def baseline_name(self) -> str | None:
        """The name of the baseline that was made for this system to set the orders, if any."""
        return None if self._source in (POLICY, NUMBERS) else self._source

    @property
    def _source(self) -> str:
        half = self.meaning["ordering"] or {}
        return str(half.get("source", half.get("ordering", NUMBERS)))

    def restart(self) -> None:
        """After a reset: reset the rules that have memory or chance."""
        for rule in (self._orders_by, self._serves_by):
            restart(rule, self._base.simulator.copies, self._base.np_random.spawn(1)[0])

    def decision(self, action: Any) -> Decision:
        """What every copy's action asks for in the present state. A `Decision` is passed on."""
        if type(action) is Decision:
            return action
        state = self._base.state
        if self._choices and self._serves_by:
            return Decision(self._choices.orders(action, len(state)), self._serves_by(state))
        rows = as_rows("action", action, self._entries, len(state.backlog))
        refuse("action", rows, np.isnan(rows), "it must be a number from -1 to 1")
        orders, serves = np.hsplit(np.clip(rows, -1, 1), [self._order_entries])
        serve = self._serve(serves, state)
        return Decision(self._order(orders, after_losses(state, serve)), serve)

    def masks(self) -> Array:
        """Which discrete actions each copy may now take, as (copies, choices)."""
        assert self._choices is not None
        return self._choices.masks(self._base.simulator)

    def _order(self, actions: Array, state: State) -> Array:
        if self._orders_by is not None:
            return self._orders_by(state)
        if self._around is not None:
            return self._around.orders(state, nearest(self._reach * actions))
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


def description_of(rule: OrderUpToRule) -> dict[str, Any]:
    """Those of a rule's offsets, lot sizes and caps that are in force, under their stored names."""
    described = {"offsets": rule.offsets.tolist()} if rule.offsets.any() else {}
    if rule.lot_offsets.any():
        described["lot_offsets"] = rule.lot_offsets.tolist()
    if not rule.are_base_stocks:
        described |= {"gaps": rule.lot_sizes.tolist(), "caps": rule.caps.tolist()}
    return described


def is_discrete(ordering: Half) -> bool:
    """Whether this half is that of `DiscreteOrders`, beside which a rule always serves."""
    return ordering is not None and ordering["wrapper"] == "DiscreteOrders"


class HasChoices:
    """What a wrapper with a `translator` has in addition, if its orders are discrete."""

    translator: Translator

    @property
    def order_sizes(self) -> list[list[int]]:
        """For each component, the units that its choices stand for."""
        return [list(row) for row in self.translator.meaning["ordering"]["sizes"]]

    def action_masks(self) -> Array:
        """A row for each copy, true for the actions that are allowed now."""
        return self.translator.masks()


def is_pinned(name: str, system: System) -> bool:
    """Whether the wrappers take this name's levels from a search that no release changes."""
    return ordering_of(name) == "best-ibs" and not system.features


def _is_tuned(source: str, system: System) -> bool:
    return ordering_of(source) not in (NUMBERS, *_UNTUNED) and not is_pinned(source, system)


def _rule_in(half: dict[str, Any], system: System, levels: Any) -> OrderUpToRule:
    stored = {
        "offsets": "offsets",
        "lot_sizes": "gaps",
        "caps": "caps",
        "lot_offsets": "lot_offsets",
    }
    beside = {field: half[key] for field, key in stored.items() if key in half}
    return checked_levels(system, levels).replace(**beside)


def _without_code(half: Half) -> Any:
    """A model is saved with its action space, and should not take a user's function along."""
    return half and {key: POLICY if callable(value) else value for key, value in half.items()}
