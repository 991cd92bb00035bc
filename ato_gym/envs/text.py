"""The `ansi` rendering."""

from typing import Protocol

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import State
from ato_gym.simulation.decisions import LOST_SALE_RATE, ORDER_RATE
from ato_gym.validation import Array


class Shown(Protocol):
    """What a rendering needs of a simulator."""

    @property
    def system(self) -> System: ...

    @property
    def rates(self) -> Array: ...

    @property
    def lost(self) -> Array: ...

    def state(self) -> State: ...


def printable(name: str, width: int = 24) -> str:
    """A name cut to `width`, with nothing in it that a terminal would obey."""
    text = "".join(sign if sign.isprintable() else " " for sign in name)
    return text if len(text) <= width else text[: width - 1] + "…"


def last_step(simulator: Shown, copy: int) -> str:
    """What the last step paid for orders and lost sales, where the system has such costs."""
    features, notes = simulator.system.features, []
    if "order_costs" in features:
        notes.append(f"orders cost {simulator.rates[ORDER_RATE, copy]:g}")
    if "lost_sale_costs" in features:
        lost, cost = simulator.lost[:, copy].sum(), simulator.rates[LOST_SALE_RATE, copy]
        notes.append(f"{lost} lost sales cost {cost:g}")
    return "".join(f", {note}" for note in notes)


def as_text(simulator: Shown, copy: int) -> str:
    state = simulator.state()
    system = state.system
    width = max(
        len(printable(name)) for name in ("component", *system.components, *system.products)
    )
    lines = [
        f"time {state.time[copy]:g}{last_step(simulator, copy)}",
        f"{'component':<{width}}  on hand  pipeline, soonest first",
    ]
    for j, name in enumerate(system.components):
        slots = " ".join(map(str, state.pipeline[copy, j, : int(np.ceil(system.lead_times[j]))]))
        slots += f" ({state.overdue[copy, j]} overdue)" if state.overdue[copy, j] else ""
        lines.append(f"{printable(name):<{width}}  {state.on_hand[copy, j]:>7}  {slots}")
    lines.append(f"{'product':<{width}}  backlog" + "     lost" * system.loses.any().item())
    for i, name in enumerate(system.products):
        lost = f"  {simulator.lost[i, copy]:>7}" if system.loses[i] else ""
        lines.append(f"{printable(name):<{width}}  {state.backlog[copy, i]:>7}{lost}")
    return "\n".join(lines) + "\n"
