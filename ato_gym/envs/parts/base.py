"""What the single and the vector form of `ATO-Parts-v0` share: a simulator behind its spaces."""

from copy import deepcopy
from typing import Any

import numpy as np

from ato_gym.envs.parts.context import CALENDAR_COLUMNS
from ato_gym.envs.parts.encoding import flat_observations
from ato_gym.envs.parts.episodes import check_holds, usual_steps
from ato_gym.envs.parts.sources import Source
from ato_gym.envs.parts.view import COMPONENT_COLUMNS, PRODUCT_COLUMNS
from ato_gym.envs.rendering import Rendering
from ato_gym.envs.specs import HasSpec, system_from_json
from ato_gym.envs.text import Snapshot
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.simulation.playing import has_reset
from ato_gym.simulation.simulator import quantities
from ato_gym.validation import Array, count, one_of

COSTS_BY_COMPONENT = ("component_holding_cost", "component_shortage_cost", "component_order_cost")


class PartsBase(HasSpec, Rendering):
    """`simulator` is for this package's own trainers."""

    component_columns, product_columns = COMPONENT_COLUMNS, PRODUCT_COLUMNS
    calendar_columns = CALENDAR_COLUMNS
    # The `max_episode_steps` in force, if any.
    _limit: int | None

    def _build(
        self, source: Source, copies: int, episode_steps: int | None, render_mode: str | None
    ) -> None:
        self._source, self.encoding = source, source.encoding
        self.simulator, self._seeded = source.simulator(copies), False
        self._fixed_steps = None if episode_steps is None else count("episode_steps", episode_steps)
        if source.history is not None and self._fixed_steps:
            check_holds(source.history, self._fixed_steps, "episode_steps")
        self._is_fresh = np.ones(copies, bool)
        # One rule serves all copies of a lone system at once, unless it has memory or chance.
        # Otherwise each copy has its own.
        lone = source.only_view
        is_shared = lone is not None and not has_reset(self.encoding.rule_for(lone.system))
        self._group = copies if is_shared else 1
        self._rules: dict[int, Any] = {}
        self._render_as(render_mode)

    def _start(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        """Reset the copies in the mask `which`, or all, and give them the streams `keys`."""
        for name in options:
            one_of("reset option", name, ("system",))
        simulator, given = self.simulator, options.get("system")
        chosen = np.arange(simulator.copies) if which is None else np.flatnonzero(which)
        streams = simulator.streams if keys is None else keys
        view = None if given is None else self.encoding.view_of(system_from_json(given))
        views = {k: view or self._source.draw(streams[k]) for k in chosen.tolist()}
        if view is not None and self._group > 1:
            self._group, self._rules = 1, {}
        simulator.streams[chosen] = streams[chosen]
        simulator.restart(views, self._limit or self._fixed_steps)
        self._seeded, self._is_fresh[chosen] = True, True
        if self._group == 1 or which is None:
            for k in views:
                self._rules.pop(k, None)

    def _episode_steps(self, which: Array) -> Array:
        systems = (self.simulator.views[k].system for k in np.flatnonzero(which))
        history = self._source.history
        return np.array([self._fixed_steps or usual_steps(each, history) for each in systems])

    def _exhausted(self) -> Array | None:
        """The copies whose history has run out, if they replay one."""
        return None if self._source.history is None else self.simulator.periods_left <= 0

    def _advance(self, actions: Any, ended: Array | None = None) -> None:
        moves, shares = self.encoding.decode(actions, self.simulator.copies)
        self.simulator.step(moves, self._shares_by_rule() if shares is None else shares, ended)
        self._is_fresh[:] = False

    def _shares_by_rule(self) -> Array | None:
        simulator = self.simulator
        shares = np.zeros(simulator.product_mask.shape)
        for first in range(0, simulator.copies, self._group):
            if first not in self._rules:
                self._rules[first] = self._started_rule(first)
            if self._rules[first] is None:
                return None
            group = slice(first, first + self._group)
            state = simulator.state(group)
            backlog = state.backlog.copy()
            serve = quantities("serve", self._rules[first](state), *backlog.shape)
            shares[group, : backlog.shape[1]] = np.minimum(serve / np.maximum(backlog, 1), 1)
        return shares

    def _started_rule(self, copy: int) -> Any:
        rule: Any = self.encoding.rule_for(self.simulator.views[copy].system)
        if has_reset(rule):
            if rule is self.encoding.allocation and self.simulator.copies > 1:
                rule = deepcopy(rule)  # a user's one object cannot hold every copy's memory
            rule.reset(1, self._generator_of(copy).spawn(1)[0])
        return rule

    def _generator_of(self, copy: int) -> np.random.Generator:
        """The `np_random` that this copy would have as a single environment."""
        raise NotImplementedError

    def _observe_all(self) -> dict[str, Array]:
        simulator = self.simulator
        if self.render_mode == "human":
            self.render_copy(0)
        fixed = simulator.bom.copy(), simulator.component_mask.copy(), simulator.product_mask.copy()
        return flat_observations(*simulator.observe(), *fixed, **simulator.context())

    def _info(self) -> dict[str, Array]:
        """The entries of `info`, for all copies."""
        report, fresh = self.simulator.report(), self._is_fresh
        if fresh.any():  # what settling did is no part of the episode
            report.ordered[fresh] = report.served[fresh] = report.lost[fresh] = 0
            report.costs[:, fresh] = 0
        return {
            **{name: getattr(report, name) for name in ("ordered", "served", "demand", "lost")},
            **dict(zip(COST_NAMES, self.simulator.rates.copy(), strict=True)),
            **dict(zip(COSTS_BY_COMPONENT, report.costs, strict=True)),
            "cost_scale": self.simulator.scales.copy(),
            **({"regime": self.simulator.regimes} if self._source.has_regimes else {}),
        }

    def rewards_in(self, info: dict[str, Any]) -> Any:
        """Minus the cost in the step that gave `info`, over its `cost_scale`."""
        return -sum(info[name] for name in COST_NAMES) / info["cost_scale"]

    def _snapshot(self, copy: int) -> Snapshot:
        only = slice(copy, copy + 1)
        rates, lost = self.simulator.rates[:, only], self._info()["lost"][only].T
        return Snapshot(self.simulator.state(only)[0], rates, lost, 0)
