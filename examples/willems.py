"""Turn one supply chain of Willems's workbook into a system.

    python examples/willems.py WORKBOOK 07 willems-07

The data are from S. P. Willems, "Real-World Multi-Echelon Supply Chains Used for Inventory
Optimization", Manufacturing & Service Operations Management 10(1), 2008, 19-23. The structure, part
costs, part lead times and daily demand are his. The rest is assumed here: stages after the parts
take no time, holding costs 25% of a part's cost a year, and a service level sets the backlog cost.
"""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl

import ato_gym


def read_chain(workbook: str | Path, chain: str) -> ato_gym.System:
    book = openpyxl.load_workbook(workbook, read_only=True, data_only=True)
    header, *rows = book[f"{chain}_SD"].values
    stages = {row[0]: dict(zip(header, row, strict=False)) for row in rows if row[0]}
    arcs = [row[:2] for row in list(book[f"{chain}_LL"].values)[1:] if row[0]]

    @cache
    def parts_of(stage: str) -> frozenset[str]:
        suppliers = [parts_of(source) for source, destination in arcs if destination == stage]
        return frozenset().union(*suppliers) if suppliers else frozenset([stage])

    def column(names: list[str], heading: str) -> np.ndarray:
        return np.array([stages[name][heading] for name in names], float)

    products = [name for name, stage in stages.items() if stage["avgDemand"]]
    components = sorted(frozenset().union(*map(parts_of, products)))
    bom = np.array([[part in parts_of(product) for product in products] for part in components])
    holding = 0.25 * np.maximum(column(components, "stageCost"), 0.01) / 365
    service = column(products, "serviceLevel")
    return ato_gym.System(
        bom=bom,
        lead_times=np.maximum(np.ceil(column(components, "stageTime")), 1),
        holding_costs=holding,
        backlog_costs=holding @ bom * service / (1 - service),
        demand=ato_gym.GeometricPoisson(
            column(products, "avgDemand"), column(products, "stdDevDemand")
        ),
        components=components,
        products=products,
    )


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    system = read_chain(*sys.argv[1:3])
    print(system)
    if sys.argv[3:]:
        ato_gym.save(system, sys.argv[3])
