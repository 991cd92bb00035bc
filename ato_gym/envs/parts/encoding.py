"""What the observations and actions of `ATO-Parts-v0` mean, so that its agents can be scored.

Saved models hold a pickle of `PartsEncoding`, so it must stay here and keep its fields.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gymnasium import spaces

from ato_gym.envs.encoding import as_rows
from ato_gym.envs.layers import ENCODING
from ato_gym.envs.parts.context import CALENDAR_COLUMNS, calendar_of, recent_usage
from ato_gym.envs.parts.projections import LIMIT
from ato_gym.envs.parts.reference import reference_for
from ato_gym.envs.parts.view import COMPONENT_COLUMNS, PRODUCT_COLUMNS, View
from ato_gym.model.demand.history import RECENT_SPANS
from ato_gym.model.system import System
from ato_gym.model.timeline import Timeline
from ato_gym.simulation import Decision, Simulator, State, simulator_for
from ato_gym.simulation.playing import after_losses
from ato_gym.validation import HALF, MAX_DEMAND, MAX_UNITS, Array, nearest, one_of, positive, refuse

# The allocation that needs no rule, and the name for leaving it to the agent.
PRIORITY, BY_AGENT = "priority", "agent"
# Levels that jump about leave holes in the pipeline. On a real chain, actions with a standard
# deviation near 1 cost 9% at this reach, 15% at 1 and 30% at 1.5, and then mislead a trainer.
DEFAULT_REACH = 0.75
# Real demand drifts by several standard deviations, and the reference does not follow it.
REACH_ON_A_HISTORY = 4.0
_NO_DATES = (
    "the agent was trained with a calendar, and this demand has no dates, so it is shown those of "
    "its training; give demand= what load_history returned, and not its array"
)


@dataclass(frozen=True, eq=False)
class PartsEncoding:
    """The arguments of `ATO-Parts-v0`. With `grows`, a larger system gets larger spaces.

    With `shows_recent`, observations have `recent_usage`. With the `timeline` of the history that
    is replayed, they have the `calendar`. That history ends before the period `history_ends`.
    """

    sizes: tuple[int, int]
    allocation: Any = PRIORITY
    reference: Any = None
    reach: float = DEFAULT_REACH
    grows: bool = False
    shows_recent: bool = False
    timeline: Timeline | None = None
    history_ends: int = 0

    def __post_init__(self) -> None:
        positive("reach", self.reach)
        if isinstance(self.allocation, str) and self.allocation not in (PRIORITY, BY_AGENT):
            from ato_gym.baselines.allocation import ALLOCATIONS  # which loads the bounds

            one_of("allocation", self.allocation, (*ALLOCATIONS, BY_AGENT))

    @property
    def observation_space(self) -> spaces.Dict:
        """Flat, since Stable-Baselines3 takes any other `Box` for an image."""
        n, m = self.sizes
        members: dict[str, spaces.Space[Any]] = {
            "components": spaces.Box(-LIMIT, LIMIT, (n * len(COMPONENT_COLUMNS),)),
            "products": spaces.Box(-LIMIT, LIMIT, (m * len(PRODUCT_COLUMNS),)),
            "bom": spaces.Box(0, MAX_DEMAND, (n * m,)),
            "component_mask": spaces.MultiBinary(n),
            "product_mask": spaces.MultiBinary(m),
        }
        if self.shows_recent:
            members["recent_usage"] = spaces.Box(-LIMIT, LIMIT, (n * len(RECENT_SPANS),))
        if self.timeline is not None:
            members["calendar"] = spaces.Box(-1, 1, (len(CALENDAR_COLUMNS),))
        return self._marked(spaces.Dict(members))

    @property
    def action_space(self) -> spaces.Box:
        """An entry for each component, and for each product too if the agent serves."""
        return self._marked(spaces.Box(-1, 1, (self._action_entries,)))

    @property
    def _action_entries(self) -> int:
        return self.sizes[0] + self.sizes[1] * (self.allocation == BY_AGENT)

    def holds(self, system: System) -> bool:
        """Whether the system fits the padding."""
        return bool(np.less_equal(system.bom.shape, self.sizes).all())

    def view_of(self, system: System) -> View:
        """A system's features around its reference. One that does not fit is refused."""
        simulator_for("periodic").check(system)
        n, m = system.bom.shape
        if not self.holds(system):
            raise ValueError(
                f"the system has {n} components and {m} products, and the spaces of ATO-Parts-v0 "
                f"hold {self.sizes[0]} and {self.sizes[1]}; make the environment with larger "
                "max_components and max_products"
            )
        return View(system, reference_for(system, self.reference))

    def rule_for(self, system: System) -> Callable[[State], Array] | None:
        """The allocation rule, unless the simulator's own order or the agent takes its place."""
        if self.allocation in (PRIORITY, BY_AGENT):
            return None
        from ato_gym.baselines.allocation import allocation_rule  # which loads the bounds
        from ato_gym.baselines.rule import Setting

        return allocation_rule(Setting(system, "periodic", self.allocation))

    def decode(self, actions: Any, copies: int) -> tuple[Array, Array | None]:
        """The levels' moves in spreads, and the shares of the backlogs if the agent serves."""
        rows = as_rows("action", actions, self._action_entries, copies).astype(float)
        refuse("action", rows, np.isnan(rows), "it must be a number from -1 to 1")
        orders, serves = rows[:, : self.sizes[0]], rows[:, self.sizes[0] :]
        shares = 1 + np.clip(serves, -1, 0) if self.allocation == BY_AGENT else None
        return self.reach * np.clip(orders, -1, 1), shares

    def spaces_for(self, system: System, review: str) -> "PartsSpaces":
        """The `Spaces` through which an agent of this encoding plays `system`."""
        if review != "periodic":
            raise ValueError("ATO-Parts-v0 is for periodic review; score its agents under that")
        if not self.grows:
            return PartsSpaces(self, system)
        n, m = np.maximum(self.sizes, system.bom.shape).tolist()
        return PartsSpaces(replace(self, sizes=(n, m), grows=False), system)

    def _marked(self, space: Any) -> Any:
        setattr(space, ENCODING, self)
        return space


class PartsSpaces:
    """These spaces on a simulator of one system, which is where agents are scored."""

    def __init__(self, encoding: PartsEncoding, system: System) -> None:
        self._encoding, self._view = encoding, encoding.view_of(system)
        self._rule = encoding.rule_for(system)
        self.observation_space = encoding.observation_space
        self.action_space = encoding.action_space

    def read(self, simulator: Simulator) -> dict[str, Array]:
        """Every copy's observation, padded as in the environment."""
        view, state, copies = self._view, simulator.state(), simulator.copies
        (n, m), (most_n, most_m) = view.system.bom.shape, self._encoding.sizes
        components = _rows(view.moving_components(state), view.fixed_components, most_n)
        products = _rows(view.moving_products(state), view.fixed_products, most_m)
        bom = np.zeros((copies, most_n, most_m), np.float32)
        bom[:, :n, :m] = view.system.bom
        is_real = np.arange(most_n) < n, np.arange(most_m) < m
        masks = (np.tile(mask, (copies, 1)).astype(np.int8) for mask in is_real)
        return flat_observations(
            components, products, bom, *masks, **self._context(simulator, state)
        )

    def _context(self, simulator: Any, state: State) -> dict[str, Array]:
        """Where demand has no dates, time 0 is the first day of the history in training."""
        shown, system, timeline = {}, self._view.system, self._encoding.timeline
        if self._encoding.shows_recent:
            recent = simulator.keep_recent().transpose(2, 0, 1)
            usage = recent_usage(recent, system.bom, system.demand.mean, self._view.recent_slope)
            padding = self._encoding.sizes[0] - len(system.components)
            shown["recent_usage"] = np.pad(usage, ((0, 0), (0, padding), (0, 0)))
        if timeline is not None:
            if not hasattr(state, "date"):
                warnings.warn(_NO_DATES, stacklevel=2)
            shown["calendar"] = calendar_of(
                getattr(state, "date", timeline.days_of(nearest(state.time)))
            )
        return shown

    def write(self, simulator: Simulator, actions: Any) -> None:
        """Submit the decisions that the environment would make of these actions."""
        view, state, (n, m) = self._view, simulator.state(), simulator.system.bom.shape
        moves, shares = self._encoding.decode(actions, simulator.copies)
        serve = state.backlog if self._rule is None else self._rule(state)
        if shares is not None:
            serve = (shares[:, :m] * state.backlog + HALF).astype(np.int64)
        orders = view.reference.orders(
            after_losses(state, serve), nearest(view.spread * moves[:, :n])
        )
        simulator.submit(Decision(np.minimum(orders, MAX_UNITS), serve))


def flat_observations(*members: Any, **context: Array) -> dict[str, Any]:
    """From the rows of components and of products, the bill of materials, and the two masks."""
    names = ("components", "products", "bom", "component_mask", "product_mask")
    named = dict(zip(names, members, strict=True)) | context
    return {name: rows.reshape(len(rows), -1) for name, rows in named.items()}


def _rows(moving: Array, fixed: Array, padded_to: int) -> Array:
    copies, items, width = moving.shape
    rows = np.zeros((copies, padded_to, width + fixed.shape[1]), np.float32)
    rows[:, :items, :width], rows[:, :items, width:] = moving, fixed
    return rows
