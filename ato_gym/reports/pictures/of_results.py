"""The pictures that are saved beside a benchmark's tables."""

import numpy as np
from matplotlib.figure import Figure

from ato_gym.reports.pictures import curves, gaps, orders, sweeps
from ato_gym.reports.tables import ShownResults
from ato_gym.simulation.slices import OrderMap


def pictures_of(results: ShownResults) -> dict[str, Figure]:
    """Those that the results have the data for, by their files' names."""
    pictures = {"gaps.pdf": gaps.by_policy(results)}
    if parameter := sweeps.swept_parameter(results):
        pictures["sweep.pdf"] = sweeps.cost_against(results, parameter)
    if name := _first_system_with("curves", results):
        pictures["learning-curves.pdf"] = _learning_curves(results, name)
    if name := _first_system_with("order_maps", results):
        stored = results.systems[name]["order_maps"]
        maps = {policy: OrderMap(**each) for policy, each in stored.items()}
        pictures["orders.pdf"] = orders.order_maps(maps, name)
    return pictures


def _first_system_with(key: str, results: ShownResults) -> str | None:
    return next((name for name, about in results.systems.items() if about.get(key)), None)


def _learning_curves(results: ShownResults, system: str) -> Figure:
    """With level lines at the cheapest policy that has no curve, and at any reference cost."""
    about = results.systems[system]
    methods = {name: [*map(np.array, seeds)] for name, seeds in about["curves"].items()}
    rivals = {
        row["policy"]: row["cost"]
        for row in results.rows
        if row["system"] == system and row["status"] == "ok" and row["policy"] not in methods
    }
    lines = dict([min(rivals.items(), key=lambda pair: pair[1])]) if rivals else {}
    if reference := about.get("reference_cost"):
        lines[reference["kind"]] = reference["value"]
    return curves.over_seeds(methods, lines, system)
