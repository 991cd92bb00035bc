"""Figures for a paper. Each function returns a matplotlib `Figure`, and none uses pyplot."""

from __future__ import annotations

import glob
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ato_gym.benchmark.results import Results
from ato_gym.envs.hosting.drivers import Playable
from ato_gym.files.curves import read_curve
from ato_gym.loading import SystemLike, as_system
from ato_gym.reports.pictures import curves, sweeps
from ato_gym.reports.pictures.gaps import by_policy
from ato_gym.reports.pictures.orders import order_maps
from ato_gym.simulation import State
from ato_gym.simulation.slices import order_map
from ato_gym.validation import Array, numbers

__all__ = ["gaps", "learning_curves", "orders", "sweep"]

# Steps and costs are no units of stock, so the usual limit on numbers is not theirs.
_NO_LIMIT = np.inf


def gaps(results: Results) -> Figure:
    """Each policy's gap in a benchmark, with its 95% interval.

    The gap is to the optimum or the published cost if every system has one, and otherwise to the
    tightest bound. With several systems, the figure has each system's gap and their interquartile
    mean, as in `results.ranking`.
    """
    return by_policy(_checked(results))


def sweep(results: Results, values: ArrayLike | None = None, label: str | None = None) -> Figure:
    """Each policy's cost and the tightest bound, against a parameter of a benchmark's systems.

    `values` has the parameter's value for each system, in the order of `results.systems`, and
    `label` names it. Leave both out if the systems differ in one parameter alone, such as a lead
    time or the order costs. A policy that is unstable on a system has no point there.
    """
    systems = len(_checked(results).systems)
    if values is None:
        if (found := sweeps.swept_parameter(results)) is None:
            raise ValueError(
                f"the {systems} systems of these results do not differ in one parameter alone; "
                "give values, with a number for each system, and a label"
            )
        return sweeps.cost_against(results, found._replace(label=label or found.label))
    given = np.asarray(values)
    if given.shape != (systems,) or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise ValueError(f"values is {values!r:.60}; give a number for each of {systems} systems")
    return sweeps.cost_against(results, sweeps.Parameter(label or "parameter", given.tolist()))


def learning_curves(methods: Mapping[str, Any], lines: Mapping[str, float] | None = None) -> Figure:
    """Each method's mean cost during training, with its 95% interval over the training seeds.

    `methods` maps a name to a list with one run for each seed. Thin lines show the runs.

    | a run may be | such as |
    |---|---|
    | the folder that `train` wrote, or a pattern for several | `"runs/w-rollouts-*"` |
    | your own rows of steps and cost | `[(0, 30.2), (50_000, 24.9)]` |
    | the same, with each cost's half-width | `[(0, 30.2, 0.1), (50_000, 24.9, 0.1)]` |

    The mean covers the steps that all runs cover. Leave out any point at which a run was unstable.
    `lines` maps names to costs that are drawn as level lines, such as `{"best": 22.53}`.
    """
    if not isinstance(methods, Mapping) or not methods:
        raise ValueError(f"methods is {methods!r:.60}; give a dict from names to lists of runs")
    read = {name: _curves_of(f"methods[{name!r}]", runs) for name, runs in methods.items()}
    if not isinstance(lines, Mapping | None):
        raise ValueError(f"lines is {lines!r:.60}; give a dict from names to costs")
    levels = {
        name: float(numbers(f"lines[{name!r}]", cost, 0, most=_NO_LIMIT))
        for name, cost in (lines or {}).items()
    }
    return curves.over_seeds(read, levels)


def orders(
    system: SystemLike,
    policies: Any,
    component: str | None = None,
    x: str | None = None,
    y: str | None = None,
    *,
    x_values: ArrayLike | None = None,
    y_values: ArrayLike | None = None,
    state: State | None = None,
) -> Figure:
    """A policy's order of one component, in a grid of states in which two entries vary.

    | argument | meaning | by default |
    |---|---|---|
    | `policies` | anything that `evaluate` takes, or a dict of such, for a panel each | |
    | `component` | the name of the one whose order is shown | that of the shortest lead time |
    | `x` | an entry: `on_hand[C1]`, `backlog[P1]` or `pipeline[C1, 0]` | the component's stock |
    | `y` | another entry | its slowest partner's stock |
    | `x_values`, `y_values` | the whole numbers that each takes | up to 25, from 0 upward |
    | `state` | a `State` with one copy, which gives all other entries | see below |

    In the default state, a period's mean demand waits and its usage is in each pipeline slot. On
    hand is that usage too, and one standard deviation of the usage over the lead time.

    The order is the one that the supplier accepts, under periodic review. A policy with memory
    decides as at the start of an episode. The grid may hold states that the policy never meets.
    """
    system = as_system(system)
    named = policies if isinstance(policies, Mapping) else {"": policies}
    if not named:
        raise ValueError("policies is empty; give a policy, or a dict from names to policies")
    maps = {}
    for name, policy in named.items():
        choices = component, x, y, x_values, y_values, state
        maps[name], doubts = order_map(system, Playable(policy), *choices)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
    return order_maps(maps)


def _checked(results: Results) -> Results:
    if not isinstance(results, Results):
        raise ValueError(f"results is {results!r:.60}; give what benchmark.run or .load returned")
    return results


def _curves_of(place: str, runs: Any) -> list[Array]:
    """Each run as rows of steps, cost and half-width."""
    listed = [runs] if isinstance(runs, str | os.PathLike) or not np.iterable(runs) else list(runs)
    listed = [each for run in listed for each in _matches_of(run)]
    found = [_curve_of(f"{place}[{k}]", run) for k, run in enumerate(listed)]
    if not found:
        raise ValueError(f"{place} has no runs; give a list with one for each training seed")
    if max(curve[0, 0] for curve in found) > min(curve[-1, 0] for curve in found):
        raise ValueError(f"the runs of {place} share no steps; count each from its own start")
    return found


def _matches_of(run: Any) -> list[Any]:
    """The folders that a pattern stands for. Anything else stands for itself."""
    is_pattern = isinstance(run, str) and not Path(run).exists()
    return (sorted(glob.glob(run)) if is_pattern else []) or [run]


def _curve_of(place: str, run: Any) -> Array:
    if isinstance(run, str | os.PathLike):
        return np.array(read_curve(Path(run)))
    rows = numbers(place, run, most=_NO_LIMIT)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or not len(rows):
        raise ValueError(
            f"{place} has shape {rows.shape}; a run is a folder or rows of (steps, cost), and a "
            "method has a list of runs, even for one seed"
        )
    if (np.diff(rows[:, 0]) < 0).any():
        raise ValueError(f"the steps of {place} fall; give rows of (steps, cost) in order of steps")
    return np.pad(rows, ((0, 0), (0, 3 - rows.shape[1])))
