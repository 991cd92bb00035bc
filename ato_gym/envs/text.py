"""The `ansi` rendering."""

from typing import NamedTuple

import numpy as np

from ato_gym.messages import printable
from ato_gym.simulation import State
from ato_gym.simulation.decisions import LOST_SALE_RATE, ORDER_RATE
from ato_gym.validation import Array


class Snapshot(NamedTuple):
    """What a rendering shows: the copy `copy` of a `state`, and of the step that led to it.

    `rates` (costs, copies) and `lost` (m, copies) are as a simulator holds them.
    """

    state: State
    rates: Array
    lost: Array
    copy: int


def last_step(snapshot: Snapshot) -> str:
    """The last step's regime, and what it paid for orders and lost sales, where there are such."""
    state, rates, lost, copy = snapshot
    features, notes = state.system.features, []
    if state.system.demand.has_regimes and not state.system.demand.is_hidden:
        notes.append(f"regime {state.regime[copy]}")
    if "order_costs" in features:
        notes.append(f"orders cost {rates[ORDER_RATE, copy]:g}")
    if "lost_sale_costs" in features:
        notes.append(f"{lost[:, copy].sum()} lost sales cost {rates[LOST_SALE_RATE, copy]:g}")
    return "".join(f", {note}" for note in notes)


def as_text(snapshot: Snapshot) -> str:
    """A table of the components' stocks and pipelines, and one of the products' backlogs."""
    state, copy = snapshot.state, snapshot.copy
    system = state.system
    width = max(
        len(printable(name)) for name in ("component", *system.components, *system.products)
    )
    lines = [
        f"time {state.time[copy]:g}{last_step(snapshot)}",
        f"{'component':<{width}}  on hand  pipeline, soonest first",
    ]
    for j, name in enumerate(system.components):
        slots = " ".join(map(str, state.pipeline[copy, j, : int(np.ceil(system.lead_times[j]))]))
        slots += f" ({state.overdue[copy, j]} overdue)" if state.overdue[copy, j] else ""
        lines.append(f"{printable(name):<{width}}  {state.on_hand[copy, j]:>7}  {slots}")
    lines.append(f"{'product':<{width}}  backlog" + "     lost" * system.loses.any().item())
    for i, name in enumerate(system.products):
        lost = f"  {snapshot.lost[i, copy]:>7}" if system.loses[i] else ""
        lines.append(f"{printable(name):<{width}}  {state.backlog[copy, i]:>7}{lost}")
    return "\n".join(lines) + "\n"
