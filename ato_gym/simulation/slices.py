"""A slice through a policy: its order in each state of a grid, in which two entries vary."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.lots import usual_lots
from ato_gym.model.system import System
from ato_gym.simulation import Policy, State
from ato_gym.simulation.playing import NeedsEnvironment, start
from ato_gym.simulation.rollouts import check_rollout_size
from ato_gym.simulation.state import check_is_state, is_of_continuous_review
from ato_gym.validation import Array, nearest, numbers, one_of

# By default an entry takes up to so many values, which reach so many standard deviations above
# its mean.
_VALUES, _REACH = 25, 3


class Entry(NamedTuple):
    """One number of a state: the `attribute` of `State` that holds it, and its `place` there."""

    attribute: str
    place: tuple[int, ...]


class OrderMap(NamedTuple):
    """`orders[r][c]` is what `component` orders if `x` is `x_values[c]` and `y` `y_values[r]`."""

    component: str
    x: str
    y: str
    x_values: list[int]
    y_values: list[int]
    orders: list[list[int]]


def order_map(
    system: System,
    policy: Policy | NeedsEnvironment,
    component: str | None = None,
    x: str | None = None,
    y: str | None = None,
    x_values: ArrayLike | None = None,
    y_values: ArrayLike | None = None,
    state: State | None = None,
) -> tuple[OrderMap, tuple[str, ...]]:
    """The map, and the doubts of the policy's driver. `plots.orders` describes the arguments."""
    system.check_whole_lead_times("a map of orders is for periodic review; use system.with_period")
    state = usual_state(system) if state is None else _checked(state, system)
    j = (
        _quickest(system)
        if component is None
        else system.components.index(one_of("component", component, system.components))
    )
    entries = _entries_of(system)
    usual = [name for name in _usual_entries(system, j) if name not in (x, y)]
    x = one_of("entry", usual.pop(0) if x is None else x, entries)
    y = one_of("entry", usual.pop(0) if y is None else y, entries)
    if x == y:
        raise ValueError(f"x and y are both {x}; give two different entries")
    across = _values("x_values", x_values, system, entries[x])
    upward = _values("y_values", y_values, system, entries[y])
    check_rollout_size(system, "periodic", len(across) * len(upward), periods=1)
    columns, rows = np.meshgrid(across, upward)
    grid = _varied(state, {entries[x]: columns.ravel(), entries[y]: rows.ravel()})
    simulator, driver = start(system, policy, "periodic", len(grid), seed=0, state=grid)
    driver.act(simulator)
    simulator.step()
    orders = simulator.ordered[j].reshape(rows.shape).tolist()
    found = OrderMap(system.components[j], x, y, across.tolist(), upward.tolist(), orders)
    return found, driver.doubts


def usual_state(system: System) -> State:
    """A period's mean demand waits, and its usage is in each pipeline slot.

    On hand is that usage too, and one standard deviation of the usage over the lead time.
    """
    slots = np.arange(system.lead_times.max())
    # Under periodic review a part's last slot is empty until it orders.
    pipeline = system.mean_usage[:, None] * (slots < system.lead_times[:, None] - 1)
    return State(
        system,
        on_hand=nearest(system.mean_usage + system.lead_time_sd),
        backlog=nearest(system.demand.mean),
        demand=nearest(system.demand.mean),
        pipeline=np.diff(nearest(pipeline.cumsum(axis=1)), prepend=0),
    )


def _checked(state: State, system: System) -> State:
    check_is_state(state)
    if len(state) != 1:
        raise ValueError(f"state has {len(state):,} copies; give one, as state[k]")
    if is_of_continuous_review(state) or state.system != system:
        raise ValueError(
            "state is of another system or clock; give one of this system, from ATO-v0"
        )
    return state


def _entries_of(system: System) -> dict[str, Entry]:
    """By the names that `Encoding.observation_names` gives them."""
    entries = {
        f"on_hand[{name}]": Entry("on_hand", (j,)) for j, name in enumerate(system.components)
    }
    entries |= {
        f"backlog[{name}]": Entry("backlog", (i,)) for i, name in enumerate(system.products)
    }
    for j, name in enumerate(system.components):
        for slot in range(system.lead_times[j] - 1):
            entries[f"pipeline[{name}, {slot}]"] = Entry("pipeline", (j, slot))
    return entries


def _quickest(system: System) -> int:
    """The component in use with the shortest lead time: it has most reason to watch the others."""
    in_use = system.components_in_use
    return int(in_use[system.lead_times[in_use].argmin()])


def _usual_entries(system: System, j: int) -> list[str]:
    """What j's order depends on most: its stock, then a partner's, its pipeline, or a backlog."""
    name, products = system.components[j], np.flatnonzero(system.bom[j])
    partners = [k for k in np.flatnonzero(system.bom[:, products].any(axis=1)) if k != j]
    entries = [f"on_hand[{name}]"]
    if partners:
        slowest = max(partners, key=lambda k: system.lead_times[k])
        entries.append(f"on_hand[{system.components[slowest]}]")
    if system.lead_times[j] > 1:
        entries.append(f"pipeline[{name}, 0]")
    return [*entries, f"backlog[{system.products[products[0] if len(products) else 0]}]"]


def _values(name: str, given: ArrayLike | None, system: System, entry: Entry) -> Array:
    """Whole numbers in rising order. By default they run from 0 to a high value of the entry."""
    if given is not None:
        values = np.unique(numbers(name, given, 1, whole=True))
        if len(values) < 2:
            raise ValueError(f"{name} is {given!r:.60}; give at least two different values")
        return values
    item = entry.place[0]
    if entry.attribute == "backlog":
        high = system.demand.mean[item] + 2 * _REACH * np.sqrt(system.demand.variance[item])
    else:
        high = (
            system.mean_usage[item] + usual_lots(system)[item] + _REACH * system.lead_time_sd[item]
        )
    high = max(math.ceil(high), 1)
    return np.arange(0, high + 1, step=math.ceil((high + 1) / _VALUES))


def _varied(state: State, columns: dict[Entry, Array]) -> State:
    """A copy of the state for each value in the `columns`, with those entries set."""
    grid = state.repeat(len(next(iter(columns.values()))))
    for (attribute, place), values in columns.items():
        getattr(grid, attribute)[:, *place] = values
    # What is overdue is part of the first slot, and the other two follow from the entries.
    grid.overdue = np.minimum(grid.overdue, grid.pipeline[:, :, 0])
    kept = {
        name: value for name, value in vars(grid).items() if name not in ("position", "balance")
    }
    return State.unchecked(**kept)
