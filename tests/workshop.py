"""A planner's folder for chairs and stools, small enough to plan by hand.

With the levels 80 and 70, three chairs waiting and ten frames on order, the plan is
80 − (20 + 10 − 3) = 53 frames and 70 − (30 − 6) = 46 paint.
"""

import warnings
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ato_gym.files.options import Options
from ato_gym.loading import read
from ato_gym.planning import plan

TABLES = {
    "components": "component,lead_time,holding_cost\nframe,10,0.05\npaint,5,0.01\n",
    "products": "product,backlog_cost,demand_mean\nchair,2,4\nstool,1,2\n",
    "bom": "product,component,quantity\nchair,frame,1\nchair,paint,2\n"
    "stool,frame,1\nstool,paint,1\n",
    "levels": "component,level\nframe,80\npaint,70\n",
    "stock": "component,on_hand\nframe,20\npaint,30\n",
    "purchase_orders": "component,quantity,due\nframe,10,2026-03-06\n",
    "customer_orders": "product,quantity\nchair,3\n",
}
BOM, ORDERS, BUILDS = [[1, 1], [2, 1]], [53, 46], [3, 0]
TODAY = date(2026, 3, 2)


class Planned(NamedTuple):
    orders: list
    builds: list
    notes: str
    tables: dict


def write(folder, **changes):
    Path(folder).mkdir(exist_ok=True)
    for name, text in (TABLES | changes).items():
        Path(folder, f"{name}.csv").write_text(text, encoding="utf-8")
    return Path(folder)


def noting(work):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return work(), "\n".join(str(note.message) for note in notes)


def files_of(options=None, **changes):
    """What is read, and the notes."""
    with TemporaryDirectory() as folder:
        return noting(lambda: read(write(folder, **changes), Options(today=TODAY, **options or {})))


def planned(**changes):
    with TemporaryDirectory() as folder:
        path = write(folder, **changes)
        result, notes = noting(lambda: plan(folder, path, levels=folder, today=TODAY))
    orders, builds = ([row[1] for row in result.tables[key][1:]] for key in ("order", "build"))
    return Planned(orders, builds, notes, result.tables)
