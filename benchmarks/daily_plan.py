"""A planner's daily `plan` with service targets, as a ratio to a release. Nothing stored helps it.

The shop has 60 parts, 24 products and three years of orders. Each round adds a day to those.
"""

import argparse
import csv
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.timing import HERE, RELEASE, checkout_of, in_a_process, median

PARTS, PRODUCTS, PARTS_PER_PRODUCT, DAYS = 60, 24, 7, 1096
FIRST_DAY = date(2023, 1, 1)


def write_shop(folder: Path, days: int, seed: int = 0, *, with_packs: bool = False) -> None:
    """The tables of a generated shop. More `days` add to the same orders."""
    rng = np.random.default_rng(seed)

    def write(name: str, header: str, rows: Any) -> None:
        with open(folder / f"{name}.csv", "w", newline="") as file:
            csv.writer(file).writerows([header.split(), *rows])

    leads, holding = rng.integers(3, 43, PARTS), rng.lognormal(-4, 1, PARTS).round(4) + 1e-4
    packs = rng.choice([1, 1, 10, 25], PARTS) ** with_packs
    parts = zip((f"part {j}" for j in range(PARTS)), leads, holding, packs, strict=True)
    write("components", "component lead_time holding_cost pack_size", parts)
    uses = {(j % PRODUCTS, j) for j in range(PARTS)}  # so that every part is in some product
    for i in range(PRODUCTS):
        uses |= {(i, j) for j in rng.choice(PARTS, PARTS_PER_PRODUCT - 2, replace=False)}
    lines = ((f"product {i}", f"part {j}", rng.choice([1, 1, 1, 2, 4])) for i, j in sorted(uses))
    write("bom", "product component quantity", lines)
    targets = ((f"product {i}", rng.choice([0.9, 0.95, 0.98])) for i in range(PRODUCTS))
    write("products", "product service_level", targets)
    write("stock", "component on_hand", ((f"part {j}", rng.integers(400)) for j in range(PARTS)))
    rates, orders = rng.lognormal(0, 0.8, PRODUCTS), list[Any]()
    for day in range(days):
        for i in np.repeat(np.arange(PRODUCTS), rng.poisson(rates)):
            orders.append(
                (len(orders), FIRST_DAY + timedelta(day), f"product {i}", rng.geometric(0.6))
            )
    write("orders", "order date product quantity", orders)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--against", type=checkout_of, default=RELEASE, help="a commit or a checkout"
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--packs", action="store_true", help="half of the parts come in packs")
    arguments, rounds = parser.parse_args(), []
    with TemporaryDirectory() as shop:
        for days in range(DAYS, DAYS + arguments.rounds + 1):
            write_shop(Path(shop), days, with_packs=arguments.packs)
            options = "--policy", "forecast", "--today", FIRST_DAY + timedelta(days)
            command = "-m", "ato_gym.cli", "plan", shop, "--state", shop, *options
            rounds.append(
                [in_a_process(*command, folder=each)[0] for each in (HERE, arguments.against)]
            )
    ours, theirs = np.transpose(rounds[1:])  # the first may have compiled
    print(f"seconds (at most 15): {median(ours)}; over the release's: {median(ours / theirs)}")


if __name__ == "__main__":
    main()
