"""`forecast` on real and on steady histories. Name `real`, `steady` or `targets`, or take all."""

import csv
import shutil
import sys
import time
import warnings
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import ato_gym
from ato_gym import baselines, planning
from ato_gym.intervals import half_width, percent, with_error
from benchmarks.paired import row
from benchmarks.timing import data_folder

# Each with the share that is fitted.
HISTORIES = [("lunch-bags", fit) for fit in (0.3, 0.5, 0.7, 0.85)]
HISTORIES += [("adventureworks", 0.7), ("pharmacy", 0.6)]
STEADY_DAYS, STEADY_SEEDS = 730, range(100, 108)


def real() -> None:
    names = ["forecast", "rolling", "best-ibs"]
    row("history, share fitted", *names, "saved over rolling")
    for history, fit in HISTORIES:
        outcomes = planning.backtest(data_folder() / history, names, fit=fit).outcomes
        costs = (f"{outcomes[name].cost:,.2f} ({outcomes[name].fill_rate:.0%})" for name in names)
        ours = outcomes["forecast"]
        row(f"{history}, {fit}", *costs, with_error(ours.saving, ours.saving_error))


def steady() -> None:
    """It is to be within 5% of `best-ibs`, which is fitted on the same first part."""
    for source in ("w", "m", "w-everything", data_folder() / "lunch-bags"):
        changes = []
        for seed in STEADY_SEEDS:
            with TemporaryDirectory() as folder:
                write_steady_history(ato_gym.load(source), Path(folder), seed)
                outcomes = planning.backtest(folder, ["forecast", "best-ibs"]).outcomes
            changes.append(outcomes["forecast"].cost / outcomes["best-ibs"].cost - 1)
        mean = percent(float(np.mean(changes)), half_width(changes))
        row(Path(source).name, mean, f"at worst {max(changes):.1%}")


def write_steady_history(system: ato_gym.System, folder: Path, seed: int) -> None:
    """The system's tables, with orders drawn from its law in place of that law."""
    ato_gym.save(system, folder, overwrite=True)
    for table in ("about", "baskets"):
        (folder / f"{table}.csv").unlink(missing_ok=True)
    baskets, rng = system.demand.baskets, np.random.default_rng(seed)
    lines: list[tuple[object, ...]] = [("order", "date", "product", "quantity")]
    for day in range(STEADY_DAYS):
        counts = rng.poisson(system.demand.rates_by_phase[day % system.demand.cycle])
        for kind in np.repeat(np.arange(len(counts)), counts):
            order, times = len(lines), rng.geometric(baskets.success[kind])
            for _, product, units in baskets.lines[baskets.starts[kind] : baskets.starts[kind + 1]]:
                when = date(2024, 1, 1) + timedelta(day)
                lines.append((order, when, system.products[product], times * units))
    with open(folder / "orders.csv", "w", newline="") as file:
        csv.writer(file).writerows(lines)


def targets() -> None:
    """95% is to give each product 94% in simulation, and 92% to 98% in all in the replay."""
    with TemporaryDirectory() as folder:
        for table in ("components", "bom", "orders"):
            shutil.copyfile(data_folder() / "lunch-bags" / f"{table}.csv", f"{folder}/{table}.csv")
        names = ato_gym.load(data_folder() / "lunch-bags").products
        rows = "".join(f"{name},95%\n" for name in names)
        Path(folder, "products.csv").write_text(f"product,service_level\n{rows}")
        began = time.perf_counter()
        system = ato_gym.load(folder)
        row("loading", f"{time.perf_counter() - began:.0f} s")
        score = ato_gym.evaluate(system, baselines.make("best-ibs", system))
        row("simulated", *map(percent, score.fill_rates, score.error_of("fill_rates")))
        for name, outcome in planning.backtest(folder, ["forecast", "best-ibs"]).outcomes.items():
            row(f"{name}, replayed", percent(outcome.fill_rate, outcome.fill_rate_error))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # the readers' notes would bury the table
    for part in sys.argv[1:] or ("real", "steady", "targets"):
        {"real": real, "steady": steady, "targets": targets}[part]()
