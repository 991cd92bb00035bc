"""A list that was sent today is today's order, under any policy."""

import shutil
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ato_gym import Poisson, System, baselines, load, planning, save
from ato_gym.baselines.names import POLICIES, is_baseline
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.planning import plans
from ato_gym.simulation.order_up_to import OrderUpToRule
from tests.workshop import ORDERS, TODAY, noting, write

pytestmark = pytest.mark.filterwarnings("ignore")

ITEM = System([[1]], [3], [1], [9], Poisson([4]))


@pytest.fixture
def ordered(tmp_path):
    """The orders of a plan. Each plan's list counts as sent in all later ones."""
    lists = []

    def ordered(system, policy=None, on_hand=0, days_later=0):
        save(system, tmp_path / "system.json", overwrite=True)
        rows = (f"{name},{on_hand}\n" for name in system.components)
        (tmp_path / "stock.csv").write_text("component,on_hand\n" + "".join(rows))
        today = TODAY + timedelta(days_later)
        plan = planning.plan(tmp_path / "system.json", tmp_path, policy, sent=lists, today=today)
        lists.append(tmp_path / f"list-{len(lists)}.csv")
        plan.save(lists[-1])
        return [row[1] for row in plan.tables["order"][1:]]

    return ordered


@pytest.fixture
def rule(monkeypatch):
    """Makes plans go by a level of 30, with this lot size and this cap."""

    def use(lot_size=1, cap=UNLIMITED):
        ordering = OrderUpToRule(*map(np.array, ([30], [[0]], [lot_size], [cap])))
        monkeypatch.setattr(
            plans,
            "policy_named",
            lambda name, inputs, *_: baselines.make(ordering, inputs.files.system),
        )

    return use


@pytest.mark.parametrize("name", [*filter(is_baseline, POLICIES), "general", "pretrained"])
def test_a_second_run_of_one_day_orders_nothing_more(ordered, name):
    system = {
        "pretrained": load("w"),
        "s-S": ITEM.replace(order_costs=20, pack_sizes=3),
        **dict.fromkeys(("capped", "best", "general"), ITEM.replace(lost_sale_costs=[9])),
    }.get(name, ITEM)
    assert any(ordered(system, name)) and not any(ordered(system, name))


def test_a_cap_is_for_the_whole_day(ordered, rule):
    rule(cap=6)
    assert [ordered(ITEM, on_hand=units) for units in (27, 26, 0, 0)] == [[3], [1], [2], [0]]
    assert ordered(ITEM, days_later=1) == [6]


def test_a_second_lot_waits_for_the_reorder_point(ordered, rule):
    rule(lot_size=10)
    assert [ordered(ITEM, on_hand=units) for units in (20, 11, 9)] == [[10], [0], [11]]


def test_a_top_up_keeps_to_the_minimum_the_packs_and_the_capacity(ordered, rule):
    rule()
    system = ITEM.replace(minimum_orders=6, pack_sizes=2, capacities=26)
    # The shortfalls before today's lists are 7, 8, 9 and 30.
    assert [ordered(system, on_hand=units) for units in (23, 22, 21, 0)] == [[8], [0], [6], [12]]


def test_a_list_that_serves_as_the_purchase_orders_is_todays_too(ordered, rule, tmp_path):
    rule(cap=5)
    assert ordered(ITEM) == [5]
    (tmp_path / "list-0.csv").rename(tmp_path / "purchase_orders.csv")
    plan = planning.plan(tmp_path / "system.json", tmp_path, today=TODAY)
    assert plan.tables["order"][1][1] == 0


HEADER = "action,item,quantity,due\n"
PLAN = "plan", ".", "--state", ".", "--levels", ".", "--today", TODAY


@pytest.fixture
def workshop(tmp_path, monkeypatch):
    """Plans for the workshop, in whose folder today's list is a.csv and a.xlsx."""
    monkeypatch.chdir(write(tmp_path))

    def plan(*sent):
        return planning.plan(".", ".", levels=".", today=TODAY, sent=sent)

    for name in ("a.csv", "a.xlsx"):
        plan().save(name)
    return plan


def orders_of(plan):
    return [row[1] for row in plan.tables["order"][1:]]


@pytest.mark.parametrize("again", ["a.csv", "folder/../a.csv", "copy.csv", "a.xlsx"])
def test_one_list_given_twice_is_refused(workshop, again):
    Path("folder").mkdir()
    shutil.copy("a.csv", "copy.csv")
    with pytest.raises(ValueError, match=r"same orders as a\.csv, so they would count twice"):
        workshop("a.csv", again)


def test_a_list_that_is_also_the_purchase_orders_is_refused(workshop):
    shutil.copy("a.csv", "purchase_orders.csv")
    with pytest.raises(ValueError, match="same orders as the table purchase_orders"):
        workshop("a.csv")


@pytest.mark.parametrize(
    "rows",
    [
        ("4,2026-03-12", "6,2026-03-12"),
        ("5,2026-03-11", "5,2026-03-12"),
        ("5,2026-02-01", "5,2026-02-02"),
    ],
    ids=["one day", "two days", "both overdue"],
)
def test_different_lists_add_up(workshop, rows):
    for name, row in zip(("b.csv", "c.csv"), rows, strict=True):
        Path(name).write_text(f"{HEADER}order,frame,{row}\n")
    assert orders_of(workshop("b.csv", "c.csv")) == [ORDERS[0] - 10, ORDERS[1]]


@pytest.mark.parametrize("overwrite", [[], ["--overwrite"]])
@pytest.mark.parametrize("option", ["--out", "--report"])
def test_the_command_never_writes_over_a_sent_list(workshop, command, option, overwrite):
    before = Path("a.csv").read_bytes()
    path = Path("a.csv").resolve()
    status, output, errors = command(*PLAN, "--sent", "a.csv", option, path, *overwrite)
    assert status == 1 and f"{option} is {path}, which is also given as --sent" in errors
    assert not output and path.read_bytes() == before


@pytest.mark.parametrize("writer", [planning.Plan.save, planning.report])
def test_a_plan_never_writes_over_a_sent_list(workshop, monkeypatch, writer):
    plan, before = workshop("a.csv"), Path("a.csv").read_bytes()
    Path("folder").mkdir()
    monkeypatch.chdir("folder")
    with pytest.raises(ValueError, match="also given as --sent"):
        writer(plan, "../a.csv", overwrite=True)
    assert Path("../a.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("order,wheel,5,2026-03-12", "no row is for a planned component; this sent list is"),
        ("ordered,frame,5,2026-03-12", "no row of this sent list has the action order"),
    ],
)
def test_a_list_of_which_no_row_counts_is_refused(workshop, row, cause):
    Path("b.csv").write_text(f"{HEADER}{row}\nbuild,chair,3,\n")
    with pytest.raises(ValueError, match=rf"b\.csv, row 2.*{cause}"):
        workshop("b.csv")


@pytest.mark.parametrize("rows", ["", "build,chair,3,", "order,frame,0,2026-03-12"])
def test_lists_with_nothing_to_order_are_fine_however_many(workshop, rows):
    Path("b.csv").write_text(HEADER + rows)
    assert orders_of(workshop("b.csv", "b.csv")) == ORDERS


def test_a_list_may_hold_a_part_that_is_no_longer_planned(workshop):
    Path("b.csv").write_text(HEADER + "order,wheel,5,2026-03-12\norder,frame,5,2026-03-12")
    assert orders_of(workshop("b.csv")) == [ORDERS[0] - 5, ORDERS[1]]


@pytest.mark.parametrize(
    ("line", "on_order", "remark"),
    [
        ("frame,53,0,2026-03-12", 53, "so they count once"),
        ("frame,53,50,2026-03-12", 3, "so they count once"),
        ("frame,53,53,2026-03-12", 0, "so they count once"),
        ("frame,53,0,2026-03-16", 53, "with another date"),
        ("frame,60,0,2026-03-12", 60, "with another quantity"),
        ("frame,53,0,2026-03-11", 106, "slightly earlier"),
    ],
)
def test_a_sent_order_that_was_booked_counts_once(workshop, line, on_order, remark):
    Path("purchase_orders.csv").write_text(f"component,quantity,received,due\n{line}")
    for name in ("a.csv", "a.xlsx"):
        plan, notes = noting(lambda sent=name: workshop(sent))
        assert [row[3] for row in plan.tables["order"][1:]] == [on_order, 46] and remark in notes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEADER + "order,frame,52.5,3/12/2026", {"dates": "mdy", "decimal": ","}),
        (HEADER.replace(",", ";") + "order;frame;52,5;12.03.2026", {"dates": "dmy"}),
    ],
)
def test_a_list_that_a_spreadsheet_saved_again(workshop, text, options):
    write(".", components="component,lead_time,holding_cost\nframe,10,1\npaint,5,1")
    Path("b.csv").write_text(text)
    plan = planning.plan(".", ".", levels=".", today=TODAY, sent="b.csv", **options)
    assert plan.today.purchases[-1][:3] == (0, 52.5, 10)


def test_a_draft_is_no_booking_and_a_cancelled_order_is_told_of(workshop):
    lines = "frame,53,Draft,2026-03-12\npaint,46,Cancelled,2026-03-07"
    Path("purchase_orders.csv").write_text(f"component,quantity,status,due\n{lines}")
    plan, notes = noting(lambda: workshop("a.csv"))
    assert [row[3] for row in plan.tables["order"][1:]] == [53, 0]
    assert "for 'paint' are not due yet" in notes


def test_the_csv_list_saved_as_a_workbook(workshop):
    book = openpyxl.Workbook()
    for line in Path("a.csv").read_text().splitlines():
        book.active.append(line.split(",")[:7])
    book.save("b.xlsx")
    assert orders_of(workshop("b.xlsx")) == [0, 0]
