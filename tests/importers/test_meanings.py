"""Columns that change what a row means. Each table restates the workshop's, so the plan is its."""

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ato_gym import planning
from tests.workshop import BOM, BUILDS, ORDERS, TABLES, TODAY, files_of, noting, planned, write

PARTS = "component,lead_time,holding_cost,{}\n"
LINES = "product,component,quantity,{}\nchair,frame,1,{}\nchair,paint,2,{}\nstool,frame,1,{}\n"
LINES += "stool,paint,1,{}\nchair,paint,7,{}"


def lines(header, kept, left_out):
    return LINES.format(header, *[kept] * 4, left_out)


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("purchase_orders", "Item,Qty,UoM,due\nframe,5,Pairs,4"),
        ("purchase_orders", "Item,Qty,Unit,due\nframe,2,Box of 5,4"),
        ("purchase_orders", "Item,Qty,Received,UOM,Conversion Factor,due\nframe,3,1,Box,5,4"),
        ("purchase_orders", "Item,Qty,UOM,Stock Qty,Stock UOM,due\nframe,2,Case,10,Nos,4"),
        ("purchase_orders", "Item,Qty,due,Active\nframe,10,4,yes\nframe,50,4,no"),
        (
            "purchase_orders",
            "PO,Status,due,Item,Qty\nA,Cancelled,4,paint,5\n,,,frame,7\nB,Open,4,frame,4\n,,,frame,6",
        ),
        ("customer_orders", "Item,Qty,Unit\nchair,0.25,dozen"),
        ("customer_orders", "Item,Qty,UOM,Units per case\nchair,1,CS,2\nchair,1,EA,2"),
        ("customer_orders", "Order,Status,Item,Qty\n1,Open,chair,3\n2,Void,chair,1\n2,,stool,9"),
        ("purchase_orders", "Item,Qty (pairs),due\nframe,5,4"),
        ("purchase_orders", "Item,Qty,Deletion Indicator,due\nframe,10,,4\nframe,50,L,4"),
        ("stock", "Item,Qty,SLED/BBD\nframe,20,03/2026\npaint,30,2026-12\npaint,9,02/2026"),
        (
            "bom",
            "product,component,quantity,BOM No,Is Active,Is Default\nchair,frame,5,A,1,0\n"
            "chair,paint,5,A,,\nchair,frame,1,B,1,1\nchair,paint,2,B,,\nstool,frame,1,C,1,1\n"
            "stool,paint,1,C,,",
        ),
        ("levels", "component,level,unit\nframe,40,pair\npaint,70,ea"),
        ("stock", "Item,Location,Qty\nframe,WH/Stock,20\nframe,QC Hold,9\npaint,Household,30"),
        ("stock", "Item,Warehouse,Bin,Qty\nframe,A,1,20\npaint,A,2,30\npaint,A,SCRAP-01,9"),
        ("stock", "Item,Qty,Best before\nframe,20,\npaint,30,2026-03-02\npaint,9,2026-03-01"),
        ("stock", "Item,Free Qty,Allocated\nframe,17,3\npaint,24,6"),
        ("stock", "Item,On hand,Reserved\nframe,20,3\npaint,30,6"),
        (
            "stock",
            "Handle,SKU,Unavailable (not editable),On hand (current),On hand (new)\nf,frame,2,22,\n"
            "f,frame,not stocked,not stocked,\ncard,,0,4,\np,paint,0,30,",
        ),
        ("bom", lines("Is Active", 1, 0)),
        ("bom", lines("Active", "", "FALSE")),
        ("bom", lines("Disabled", "", "x")),
        ("bom", lines("DNP", "", "DNP")),
        ("bom", lines("Populate", "Fitted", "Not fitted")),
        ("bom", lines("Is Default", "Y", "N")),
        ("bom", TABLES["bom"] + "old table,top,1\ntop,glass,2\nold table,frame,2"),
        ("components", PARTS.format("pack_size") + "frame,10,0.05,0\npaint,5,0.01,0.0"),
        (
            "components",
            PARTS.format("MOQ,Valid until") + "frame,30,1,500,2025-12-31\nframe,10,0.05,1,\n"
            "paint,5,0.01,1,2020-01-01\nglue,1,1,1,2020-01-01",
        ),
    ],
)
def test_the_plan_is_the_workshops(kind, table):
    assert planned(**{kind: table})[:2] == (ORDERS, BUILDS)


@pytest.mark.parametrize(
    ("kind", "table", "question"),
    [
        ("purchase_orders", "Item,Qty,UoM,due\nframe,5,Box,4", "how many does that hold"),
        ("customer_orders", "Item,Qty,Unit\nchair,0.3,dozen", "3.6; it must be a whole number"),
        ("stock", "Item,Location,Qty\nframe,Returns,20", "'stock,Returns,no'"),
        ("bom", lines("Active", 1, "maybe"), "unknown status 'maybe'"),
        ("bom", lines("Version", "A", "B"), "versions 'A' and 'B'; which one is built"),
        ("bom", TABLES["bom"].replace("chair,paint", "chiar,paint"), "did you mean 'chair'"),
    ],
)
def test_what_cannot_be_told_is_asked(kind, table, question):
    with pytest.raises(ValueError, match=question):
        planned(**{kind: table})


def test_the_user_says_which_locations_count():
    stock = "Item,Location,Qty\nframe,Returns,5\nframe,Inspection,15\npaint,A,30\npaint,Shed,9"
    statuses = "status,counts\nReturns,yes\nInspection,yes\nShed,no"
    assert planned(stock=stock, statuses=statuses).orders == ORDERS


def test_what_is_in_doubt_gets_a_warning():
    assert "taken off twice" in planned(stock="Item,Available\nframe,17\npaint,24").notes
    assert "'Phantom' is not read, and may change" in planned(bom=lines("Phantom", 0, 1)).notes
    ticked = planned(customer_orders="Order,Item,Qty,Cancelled\n1,stool,5,x\n1,chair,3,\n2,x,1,")
    assert ticked.builds == BUILDS and "is taken to be about that line" in ticked.notes


def test_a_purchase_unit_is_that_of_the_terms():
    """Boxes of 25 frames cost 50, so 53 frames become 75 for 150."""
    parts = PARTS.format("UOM,Purchase UOM,Conversion Factor,pack_size,price")
    parts += "frame,10,0.05,ea,Box,25,1,50\npaint,5,0.01,kg,kg,1,1,3"
    header, frames, _ = planned(components=parts).tables["order"]
    row = dict(zip(header, frames, strict=True))
    assert (row["order"], row["value"], row["unit"]) == (75, 150, "ea")


def test_an_order_is_valued_at_its_price_break():
    parts = PARTS.format("Min Qty,price") + "frame,10,0.05,100,7\nframe,10,0.05,1,9\n"
    header, *rows = planned(components=parts + "frame,10,0.05,50,8\npaint,5,0.01,1,2").tables[
        "order"
    ]
    assert [row[header.index("value")] for row in rows] == [53 * 8, 46 * 2]


def test_a_part_is_sold_as_a_spare():
    tables = {"customer_orders": "product,quantity\nchair,3\nframe,40"}
    assert "give it a row in products too" in planned(**tables).notes
    assert planned(**tables, products=TABLES["products"] + "frame,1,0.5").orders == [53 + 40, 46]


def test_an_export_of_versions_gives_their_ticks_once():
    bom = "ID,Item,Is Active,Is Default,Item Code (Items),Qty (Items)\nA,chair,1,0,frame,1\n"
    bom += ",,,,paint,3\nB,chair,1,1,frame,1\n,,,,paint,2\nC,stool,1,0,frame,1\n,,,,paint,1"
    assert files_of(bom=bom)[0].system.bom.tolist() == BOM


def test_shopifys_orders():
    orders = "Name,Fulfillment Status,Created at,Lineitem quantity,Lineitem name,Lineitem sku,"
    orders += """Lineitem fulfillment status,Cancelled at
#1,fulfilled,2026-01-01 10:00:00 -0500,20,Chair,chair,fulfilled,
#1,,2026-01-01 10:00:00 -0500,10,Stool,stool,fulfilled,
#2,restocked,2026-01-04 10:00:00 -0500,30,Chair,chair,pending,2026-01-05 09:00:00 -0500
#2,,2026-01-04 10:00:00 -0500,30,Stool,stool,pending,
#3,fulfilled,2026-01-10 10:00:00 -0500,20,Chair,chair,fulfilled,"""
    files, _ = files_of(orders=orders)
    assert files.system.demand.mean.tolist() == [4, 1] and len(files.history.when) == 2


def test_a_history_in_dozens():
    orders = "date,product,qty,unit\n2025-01-01,chair,2.5,Dozen\n2025-01-10,chair,10,ea"
    assert files_of(orders=orders)[0].system.demand.mean[0] == pytest.approx(4)


@pytest.mark.parametrize("name", ["stock.xlsx", "Inventory.xlsx"])
def test_a_workbook_of_one_sheet_is_a_table(tmp_path, name):
    (write(tmp_path) / "stock.csv").unlink()
    book = openpyxl.Workbook()
    for row in ("component", "on_hand"), ("frame", 20), ("paint", 30):
        book.active.append(row)
    book.create_sheet("Sheet2")
    book.save(tmp_path / name)
    (tmp_path / "~$stock.xlsx").write_text("locked")
    for state in (tmp_path, tmp_path / name):
        plan, _ = noting(lambda at=state: planning.plan(tmp_path, at, levels=tmp_path, today=TODAY))
        assert [row[2] for row in plan.tables["order"][1:]] == [20, 30]


SIZES = {"frame": {"ea": 1, "pair": 2, "dozen": 12}, "paint": {"kg": 1, "g": 0.001, "t": 1000}}
rows = st.lists(
    st.tuples(st.sampled_from(list(SIZES)), st.integers(1, 9), st.integers(0, 3)),
    min_size=1,
    max_size=4,
)


@given(stock=rows, purchases=rows)
def test_restating_lines_in_other_units_changes_no_plan(stock, purchases):
    def table(entries, restate):
        text = "item,quantity,unit,conversion,due\n"
        for item, dozens, choice in entries:
            unit, size = [*SIZES[item].items(), ("box", 4)][choice * restate]
            text += f"{item},{12 * dozens / size!r},{unit},{4 if unit == 'box' else ''},3\n"
        return text

    parts = PARTS.format("unit") + "frame,10,0.05,ea\npaint,5,0.01,kg"
    plain, restated = (
        planned(components=parts, stock=table(stock, how), purchase_orders=table(purchases, how))
        for how in (False, True)
    )
    assert restated.tables == plain.tables


@given(lots=rows, inactive=rows)
def test_expired_lots_and_inactive_lines_change_no_plan(lots, inactive):
    stock = "item,quantity,expiry\nframe,20,\npaint,30,2027-01-01\n"
    stock += "".join(f"{item},{units},2026-02-2{day}\n" for item, units, day in lots)
    bom = "".join(f"chair,{item},{units},no\n" for item, units, _ in inactive)
    bom = f"product,component,quantity,active\n{bom}" + TABLES["bom"].partition("\n")[2]
    assert planned(stock=stock, bom=bom).tables == planned().tables
