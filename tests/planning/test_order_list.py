"""The list to send and the planner's pages, for the workshop whose plan is worked by hand."""

import csv
import re
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ato_gym import planning
from tests.histories import day, shop
from tests.workshop import TODAY, planned, write

pytestmark = pytest.mark.filterwarnings("ignore")

PARTS = "component,lead_time,holding_cost,price,vendor,pack_size\n"
PARTS += "frame,10,0.05,73,=Steel <b>Ltd,20\npaint,5,0.01,1.005,Paints,\n"


def plan_of(folder, **options):
    return planning.plan(folder, folder, levels=folder, **{"today": TODAY} | options)


def test_the_list_has_suppliers_packs_values_dates_and_what_to_expedite(tmp_path):
    """17 frames are free and 6 go a day, so the order due on the 6th is needed on the 5th."""
    purchases = "PO number,component,quantity,due\nA7,frame,10,2026-03-06\nA8,paint,1,2026-03-03"
    plan_of(write(tmp_path, components=PARTS, purchase_orders=purchases)).save(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines() == [
        "action,item,quantity,supplier,packs,value,due,purchase_order,needed_by,"
        "unit,description,level,position,runs_out,until,stops",
        "order,frame,60,'=Steel <b>Ltd,3,4380.0,2026-03-12,,,,,80,27,2026-03-05,,",
        "order,paint,45,Paints,,45.22,2026-03-07,,,,,70,25,2026-03-05,,",
        "build,chair,3,,,,,,,,,,,,,",
        "expedite,frame,10,'=Steel <b>Ltd,,,2026-03-06,A7,2026-03-05,,,,,,,",
        # By the day before a new order can come, 9 × 6 − 27 frames and 4 × 10 − 25 paint lack.
        'short,frame,27,\'=Steel <b>Ltd,,,,,,,,,,2026-03-05,2026-03-12,"chair, stool"',
        'short,paint,15,Paints,,,,,,,,,,2026-03-05,2026-03-07,"chair, stool"',
    ]


def test_a_part_runs_out_beyond_its_lead_time_and_an_open_order_ends_a_shortage():
    tables = planned(
        stock="component,on_hand\nframe,603\npaint,16",
        purchase_orders="component,quantity,due\nframe,60,50\nframe,60,500\npaint,100,4",
    ).tables
    runs_out = tables["order"][0].index("runs_out")
    assert tables["order"][1][runs_out] == str(TODAY + timedelta((600 + 60) // 6 + 1))
    assert tables["short"][1:] == [("paint", 20, "2026-03-04", "2026-03-06", "chair, stool")]


def test_the_workbook_has_dates_descriptions_and_a_total_for_each_supplier(tmp_path):
    parts = "component,Description,lead_time,holding_cost,price,vendor\n"
    parts += "frame,Steel frame,10,0.05,2,Acme\npaint,,5,0.01,1.5,Acme"
    plan_of(write(tmp_path, components=parts)).save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    frames = dict(zip(*list(book["order"].values)[:2], strict=True))
    assert (frames["due"], frames["description"]) == (datetime(2026, 3, 12), "Steel frame")
    assert list(book["suppliers"].values)[1:] == [("Acme", 2, 53 * 2 + 46 * 1.5, 0)]
    assert [row[0] for row in book["build"].values] == ["product", "chair"]


def test_a_plan_never_writes_over_its_own_workbook(command):
    command("init", "a.xlsx")
    before = Path("a.xlsx").read_bytes()
    words = "plan a.xlsx --state a.xlsx --levels a.xlsx --out a.xlsx --overwrite"
    status, _, told = command(*words.split())
    assert status == 1 and "which the plan is made from" in told
    assert Path("a.xlsx").read_bytes() == before


def test_a_later_customer_order_and_an_overdue_purchase_are_expedited_for():
    purchases = "component,quantity,due\nframe,500,2026-02-01\npaint,500,2026-03-04"
    customers = "product,quantity,due\nstool,31,2026-03-03"
    assert planned(purchase_orders=purchases, customer_orders=customers).tables["expedite"][1:] == [
        ("frame", 500, "overdue", "2026-03-03"),
        ("paint", 500, "2026-03-04", "2026-03-03"),
    ]
    assert "expedite" not in planned(stock="component,on_hand\nframe,99\npaint,99").tables


def test_a_due_date_skips_weekends_among_workdays(tmp_path):
    plan = plan_of(write(tmp_path), period="workday", today=date(2026, 3, 6))
    assert [row[-1] for row in plan.tables["order"]] == ["due", "2026-03-20", "2026-03-13"]


@pytest.mark.parametrize("name", ["list.csv", "list.xlsx"])
@pytest.mark.parametrize("period", ["day", "workday", "week"])
def test_a_list_that_was_sent_is_not_ordered_again(tmp_path, name, period):
    bom = "product,component,quantity\nchair,frame,1\nchair,paint,0.333333\nstool,frame,1"
    first = plan_of(write(tmp_path, components=PARTS, bom=bom), period=period)
    first.save(tmp_path / name)
    again = plan_of(tmp_path, sent=[tmp_path / name], period=period)
    for before, after in zip(first.tables["order"][1:], again.tables["order"][1:], strict=True):
        assert before[1] > 0 and after[1] == 0
        assert after[3] == pytest.approx(before[3] + before[1])


def test_a_list_sent_today_has_used_todays_capacity_and_not_tomorrows(tmp_path):
    parts = "component,lead_time,holding_cost,capacity\nframe,10,0.05,30\npaint,5,0.01,"
    plan_of(write(tmp_path, components=parts)).save(tmp_path / "a.csv")
    today, tomorrow = (
        plan_of(tmp_path, sent=tmp_path / "a.csv", today=date(2026, 3, number)) for number in (2, 3)
    )
    assert (today.tables["order"][1][1], tomorrow.tables["order"][1][1]) == (0, 53 - 30)


def test_the_list_can_be_the_table_of_purchase_orders_and_an_erps_actions_are_not_ours(tmp_path):
    plan_of(write(tmp_path)).save(tmp_path / "purchase_orders.csv", overwrite=True)
    assert [row[3] for row in plan_of(tmp_path).tables["order"][1:]] == [53, 46]
    from_an_erp = "Action,Part,Qty,Due\ndefer,frame,10,4"
    assert planned(purchase_orders=from_an_erp).tables["order"][1][3] == 10


def test_forecast_orders_nothing_more_once_its_orders_are_fed_back(command):
    shop(".", [3, 5] * 40)
    words = "plan", ".", "--state", ".", "--policy", "forecast", "--today", day(80)
    command(*words, "--out", "first.csv")
    command(*words, "--sent", "first.csv", "--out", "again.csv")
    first, again = (
        {row["action"]: row for row in csv.DictReader(Path(name).read_text().splitlines())}
        for name in ("first.csv", "again.csv")
    )
    assert int(first["order"]["quantity"]) > 40 and "order" not in again


def text_of(page):
    html = Path(page).read_text(encoding="utf-8")
    assert "<b>" not in html and "<script" not in html
    return " ".join(re.sub(r"<[^>]*>", " ", html.split("<body>")[1]).split())


def test_a_plans_page_opens_with_the_four_figures_and_splits_the_levels(tmp_path):
    planning.report(plan_of(write(tmp_path, components=PARTS)), tmp_path / "a.html")
    text = text_of(tmp_path / "a.html")
    assert "To order today 2 parts worth 4,426" in text  # 60 × 73 + 46 × 1.005
    assert "value 1,490 on hand today" in text  # 20 × 73 + 30 × 1.005
    assert "only if demand is as steady as stated" in text and "=Steel &lt;b&gt;Ltd" in text
    assert "frame 80 60 20 10 paint 70 50 20 5" in text
    with pytest.raises(ValueError, match="already exists"):
        planning.report(plan_of(tmp_path), tmp_path / "a.html")


def test_pages_of_a_history_give_the_replays_figures_and_draw_it(command):
    """Four a day under a level of 80 leave 40 on the shelf, and the rule leaves none."""
    shop(".", [4] * 200)
    common = "--levels", ".", "--overwrite", "--report", "a.html"
    for words in ("backtest", ".", "--policies", "base-stock"), ("plan", ".", "--state", "."):
        assert command(*words, *common)[0] == 0
        text = text_of("a.html")
        assert "100.00% of units shipped at once, replayed on the last 60 days" in text
        assert "Saving -2.00 a day over the spreadsheet rule" in text
        assert "cost per day 0 to 2.00" in text and "Cost so far 0 to 120.00" in text
        assert Path("a.html").read_text(encoding="utf-8").count("<path") == 3 * 2


def test_a_backtest_names_missed_targets_and_the_parts_that_lacked(tmp_path):
    """Four chairs a day take 40 frames in a lead time. A level of 39 leaves one a day late."""
    folder = shop(
        tmp_path,
        [4] * 200,
        components="component,lead_time,holding_cost\nframe,10,0.05\npaint,5,0.01",
        bom="product,component,quantity\nchair,frame,1\nchair,paint,1",
        levels="component,level\nframe,39\npaint,50",
    )
    result = planning.backtest(folder, ["base-stock", "forecast"], levels=folder)
    outcome = result.outcomes["base-stock"]
    assert (outcome.fill_rates, outcome.held_up) == ([0.75], [60, 0])
    result = result._replace(files=result.files._replace(targets=np.array([0.95])))
    planning.report(result, tmp_path / "a.html")
    text = text_of(tmp_path / "a.html")
    assert "This misses the target of 95%" in text and "75.00% 95%, missed 60" in text
    assert "frame 60 60" in text
    planning.report(planning.backtest(folder, ["rolling"]), tmp_path / "b.html")
    assert "Units sold in the last 7 days 0 to 28" in text_of(tmp_path / "b.html")
