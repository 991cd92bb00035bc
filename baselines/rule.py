"""Ordering and allocation rules, and how two of them make a policy."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ato_gym.runtime.derived import per_system
from ato_gym.simulation import Decision, Simulator, State, serving
from ato_gym.simulation.simulator import Writer, quantities, writer_of
from ato_gym.system import System
from ato_gym.validation import Array

Rule = Callable[[State], Array]
Tuned = TypeVar("Tuned")


class Setting(NamedTuple):
    """What an ordering or an allocation rule is built for.

    `seed` is for any tuning that it does, and `effort` multiplies the length of that.
    """

    system: System
    review: str
    allocation: str | Rule = "lp"
    seed: int = 0
    effort: float = 1.0


def remembered(tune: Callable[[Setting], Tuned]) -> Callable[[Setting], Tuned]:
    """Tune once for each setting. A user's allocation rule may change, so not for one of those."""
    once = per_system(lambda system, setting: tune(setting))

    @wraps(tune)
    def tuned(setting: Setting) -> Tuned:
        return (
            once(setting.system, setting) if isinstance(setting.allocation, str) else tune(setting)
        )

    return tuned


class Baseline:
    """A policy made of two rules, each a callable from `State` to units.

    The ordering rule does not see the customers who are about to be lost.
    """

    def __init__(self, ordering: Rule, allocation: Rule) -> None:
        self.ordering, self.allocation = ordering, allocation

    @property
    def levels(self) -> Array:
        """The order-up-to levels by component, where the ordering rule has them."""
        return self.ordering.levels  # type: ignore[attr-defined]

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        for rule, stream in zip((self.ordering, self.allocation), rng.spawn(2), strict=True):
            restart(rule, copies, stream)

    def __call__(self, state: State) -> Decision:
        if "lost_sale_costs" not in state.system.features:
            return Decision(self.ordering(state), self.allocation(state))
        serve = self.allocation(state)
        return Decision(self.ordering(after_losses(state, serve)), serve)

    def writer(self, simulator: Simulator) -> Writer | None:
        order, serve = (writer_of(rule, simulator) for rule in (self.ordering, self.allocation))
        if order is None or serve is None or "lost_sale_costs" in simulator.system.features:
            return None

        def write() -> None:
            order()
            serve()

        return write

    def __repr__(self) -> str:
        return f"Baseline({self.ordering!r}, {self.allocation!r})"


def after_losses(state: State, serve: Any) -> State:
    """The state without the customers who are about to leave, so that nobody orders for them."""
    system = state.system
    if "lost_sale_costs" not in system.features:
        return state
    served = np.array(
        np.broadcast_to(quantities("serve", serve, *state.backlog.shape), state.backlog.shape).T,
        np.int64,
        order="C",
    )
    waiting = np.array(state.backlog.T, order="C")
    serving.serve(np.array(state.on_hand.T, order="C"), waiting, served, serving.bom_lines(system))
    lost = waiting.T * system.loses
    freed = lost @ system.bom.T
    changed = {
        "backlog": state.backlog - lost,
        "position": state.position + freed,
        "balance": state.balance - freed,
    }
    return State.unchecked(**(vars(state) | changed))


def restart(rule: object, copies: int, rng: np.random.Generator) -> None:
    """Reset a rule or a policy, if it is one with memory or chance."""
    reset = getattr(rule, "reset", None)
    if callable(reset):
        reset(copies, rng)


def check_fit(system: System, state: State) -> None:
    """Compiled loops check no index, so a state of another shape must not reach them."""
    seen = state.on_hand.shape[1], state.backlog.shape[1]
    if seen != system.bom.shape:
        raise ValueError(
            "the policy was made for {} components and {} products, and this system has {} and {}; "
            "make one for it".format(*system.bom.shape, *seen)
        )
