"""The `ansi` rendering."""

import numpy as np

from ato_gym.simulation import State


def printable(name: str, width: int = 24) -> str:
    """A name cut to `width`, with nothing in it that a terminal would obey."""
    text = "".join(sign if sign.isprintable() else " " for sign in name)
    return text if len(text) <= width else text[: width - 1] + "…"


def as_text(state: State, copy: int) -> str:
    system = state.system
    width = max(
        len(printable(name)) for name in ("component", *system.components, *system.products)
    )
    lines = [
        f"time {state.time[copy]:g}",
        f"{'component':<{width}}  on hand  pipeline, soonest first",
    ]
    for j, name in enumerate(system.components):
        slots = " ".join(map(str, state.pipeline[copy, j, : int(np.ceil(system.lead_times[j]))]))
        lines.append(f"{printable(name):<{width}}  {state.on_hand[copy, j]:>7}  {slots}")
    lines.append(f"{'product':<{width}}  backlog")
    for name, waiting in zip(system.products, state.backlog[copy], strict=True):
        lines.append(f"{printable(name):<{width}}  {waiting:>7}")
    return "\n".join(lines) + "\n"
