"""Columns, cells and histories as ERP systems and spreadsheets write them."""

import csv
import io
import warnings

import openpyxl
import pytest

from ato_gym import load
from tests.workshop import BOM, ORDERS, TABLES, files_of, planned, write

PRODUCTS = "product,backlog_cost\nchair,2\nstool,1\n"
# Over ten days, 40 chairs and 20 stools.
HISTORY = "order,date,product,quantity,{}\n1,2025-01-01,chair,40,\n2,2025-01-10,stool,20,\n"


def means(orders, **options):
    files, notes = files_of(options, products=PRODUCTS, orders=orders)
    return files.system.demand.mean.round(9).tolist(), notes


def test_commands_name_the_columns_that_they_used_and_ignored(command, tmp_path):
    parts = "Part,LT,holding_cost,MinOrderQty,MaxOrderQty\nframe,10,0.05,60,5\npaint,5,0.01,1,5\n"
    write(tmp_path, components=parts)
    told = "used 'Part' as component, 'LT' as lead_time, holding_cost, 'MinOrderQty' as "
    told += "minimum_order; ignored 'MaxOrderQty'"
    for words in ("check .", "plan . --state . --levels levels.csv --verbose"):
        status, _, notes = command(*words.split())
        assert status == 0 and told in notes
        assert "bom.csv: used product, component, quantity; ignored none" in notes
    assert "stock.csv: used component, on_hand" in notes and "levels.csv: used" in notes
    with pytest.warns(UserWarning, match="ignored 'MaxOrderQty'") as warned:
        assert load(tmp_path).features == ("minimum_orders",)
    assert len(warned) == 1


def test_routine_notes_take_one_line_and_warnings_are_shown(command):
    write(".", stock="component,on_hand\nframe,-2\npaint,30")
    told = command("plan", ".", "--state", ".", "--levels", ".", "--today", "2026-03-02")[2]
    warning, routine = told.splitlines()
    assert warning.startswith("warning: stock.csv, row 2 (frame): on_hand is -2")
    assert "routine notes" in routine and "--verbose" in routine


def test_a_long_table_shows_the_rows_with_most_at_stake(command):
    parts = "".join(f"part{k:02},5,{k}\n" for k in range(1, 31))
    lines = "".join(f"chair,part{k:02},1\nstool,part{k:02},1\n" for k in range(1, 31))
    write(
        ".",
        components=f"component,lead_time,holding_cost\n{parts}",
        bom=f"product,component,quantity\n{lines}",
    )
    shown, whole = (command("check", ".", *more)[1] for more in ([], ["--verbose"]))
    assert "\npart23" in shown and "\npart22" not in shown and "22 more rows" in shown
    assert "\npart22" in whole and "more rows" not in whole


def test_two_columns_for_one_field_are_never_settled_in_silence():
    result = planned(stock="component,on_hand,qty\nframe,20,1\npaint,30,1")
    assert result.orders == ORDERS and "on_hand is read from 'on_hand', not 'qty'" in result.notes
    with pytest.raises(ValueError, match="two columns could be on_hand"):
        planned(stock="component,On hand,on_hand\nframe,20,1\npaint,30,1")


def test_the_user_names_columns_once():
    tables = {
        "stock": "Teil,Lager,on_hand\nframe,20,0\npaint,30,0",
        "purchase_orders": "Teil,quantity,received,due\nframe,10,4,3",
    }
    with pytest.raises(ValueError, match="'header,field' and 'Teil,component'"):
        planned(**tables)
    columns = "table,header,field\n,teil,component\nstock.csv,Lager,On hand\n,received,ignore"
    assert planned(**tables, columns=columns).orders == ORDERS
    with pytest.raises(ValueError, match="row 2: unknown field 'componet'; did you mean"):
        planned(columns="header,field\nTeil,componet")
    assert "the table columns is ignored" in planned(columns="what,why\na,b").notes


def test_a_part_with_two_suppliers():
    def lead_time(header, first, second):
        rows = f"frame,10,1,A,{first}\npaint,5,1,A,\nframe,30,1,B,{second}"
        files, notes = files_of(
            components=f"component,lead_time,holding_cost,Vendor,{header}\n{rows}"
        )
        assert "this part is planned with the supplier" in notes
        return files.system.lead_times[files.system.components.index("frame")]

    assert lead_time("note", "", "x") == lead_time("priority", 1, 2) == 10
    assert lead_time("preferred", "", "x") == lead_time("priority", 2, 1) == 30


def test_many_rows_with_one_fault_give_one_message():
    with pytest.raises(ValueError) as caught:
        means(HISTORY + "".join(f"3,day {k},chair,1\n" for k in range(5000)))
    (line,) = str(caught.value).splitlines()
    assert "row 4 (chair): date is 'day 0'" in line and "5,000 rows" in line
    with pytest.raises(ValueError) as caught:
        files_of(bom=TABLES["bom"] + "".join(f"chair,bolt {k},1\n" for k in range(300)))
    (line,) = str(caught.value).splitlines()
    assert "unknown component 'bolt 0'" in line and "300 rows" in line


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Status", "CANCELLED"),
        ("Line status", "Voided"),
        ("state", "draft"),
        ("OrderStatus", "Quote"),
        ("Cancelled", "Y"),
        ("is_cancelled", "1"),
        ("Qty cancelled", "5000"),
    ],
)
def test_a_cancelled_line_is_no_demand(header, cell):
    assert means(HISTORY.format(header) + f"3,2025-01-05,stool,5000,{cell}")[0] == [4, 2]


def test_an_unknown_status_is_asked_about_and_an_address_is_none():
    orders = HISTORY + "3,2025-01-05,stool,50,TX"
    with pytest.raises(ValueError, match="row 4.*unknown status 'TX'.*'orders,TX,no'"):
        means(orders.format("Status"))
    for answer, mean in (("yes", 7), ("no", 2)):
        tables = {"orders": orders.format("Status"), "statuses": f"status,counts\ntx,{answer}"}
        assert files_of(products=PRODUCTS, **tables)[0].system.demand.mean[1] == pytest.approx(mean)
    found, notes = means(orders.format("State"))
    assert found == [4, 7] and "ignored 'State'" in notes


@pytest.mark.parametrize(
    ("lines", "kept", "cancelled"),
    [
        ("3,2025-01-05,stool,5000\n4,2025-01-05,stool,-5000", 502, 2),
        ("3,2025-01-05,stool,5000\n3,2025-01-07,stool,-4000", 502, 102),
        ("3,2025-01-02,stool,70\n4,2025-01-03,stool,70\n5,2025-01-04,stool,-70", 16, 9),
        ("3,2025-01-05,stool,70\n4,2025-01-04,stool,-70\n5,2025-01-06,chair,-70", 9, 9),
    ],
)
def test_reversals_are_named_and_can_be_cancelled(lines, kept, cancelled):
    found, notes = means(HISTORY + lines)
    assert found == [4, kept] and ("--cancel-reversals" in notes) == (kept != cancelled)
    assert means(HISTORY + lines, cancel_reversals=True)[0] == [4, cancelled]


@pytest.mark.parametrize(
    ("first", "last", "options", "days"),
    [
        ("25-01-01", "25-01-31", {}, 31),
        ("25/01/01", "25/12/31", {}, 365),
        ("25-01-01", "26-01-01", {}, 366),
        ("13-01-25", "31-01-25", {}, 19),
        ("13.01.11", "28.01.11", {}, 16),
        ("01/13/25", "01/31/25", {}, 19),
        ("25-01-24", "25-01-26", {"dates": "ymd"}, 3),
    ],
)
def test_short_years_first_or_last(first, last, options, days):
    orders = f"date,product,quantity\n{first},chair,{days}\n{last},stool,1"
    assert means(orders, **options)[0][0] == 1


def test_a_year_in_doubt_is_asked_about():
    with pytest.raises(ValueError, match="first or last; say which with --dates ymd"):
        means("date,product,quantity\n25-01-26,chair,1")


@pytest.mark.parametrize(
    "rest",
    [
        '3,2025-01-05,stool,1,"12 inch\n4,2025-01-06,stool,1,\n',
        '3,2025-01-05,stool,1,"12 inch\n4,2025-01-06,stool,1,6" pipe\n',
        '3,2025-01-05,stool,1,"12 inch\n4,2025-01-06,stool,1,6"\n',
        '3,2025-01-05,stool,1,"12 inch\n' + "4,2025-01-06,stool,1,\n" * 10_000,
    ],
    ids=["to the end", "to a later quote", "to a later cell's end", "past the limit of a cell"],
)
def test_an_unclosed_quote_swallows_nothing(rest):
    with pytest.raises(ValueError, match="orders.csv, row 4: a cell opens a quote"):
        means(HISTORY + rest)


def test_a_cell_may_hold_line_breaks_and_quotes():
    rest = (
        '3,2025-01-05,stool,10,"call first,\nthen ""knock"", twice"\n4,2025-01-06,stool,10,6" pipe'
    )
    assert means(HISTORY + rest)[0] == [4, 4]


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    for name, text in (TABLES | {"products": PRODUCTS, "orders": HISTORY}).items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(text)):
            sheet.append([cell or None for cell in row])

    def loaded():
        book.save(tmp_path / "a.xlsx")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return load(tmp_path / "a.xlsx")

    return book, loaded


def test_merged_cells_stand_for_each_of_their_rows(workbook):
    book, loaded = workbook
    for day in (2, 3):
        book["orders"].append([None, f"2025-01-0{day}", None, 10])
    book["orders"].merge_cells("C3:C5"), book["bom"].merge_cells("A2:A3")
    assert loaded().demand.mean.tolist() == [4, 4] and loaded().bom.tolist() == BOM


def test_formulas_without_a_value_are_refused_where_they_matter(workbook):
    book, loaded = workbook
    book["orders"]["E2"] = "=1+1"
    assert loaded().demand.mean.tolist() == [4, 2]
    book["orders"].append(["=A3", "=B3", "=C3", "=D3"])
    with pytest.raises(ValueError, match="sheet orders, row 4: a formula has no stored value"):
        loaded()


def test_a_cell_shown_as_a_percentage_is_one(workbook):
    book, loaded = workbook
    book["bom"]["D1"], book["bom"]["D3"] = "scrap %", 0.5
    book["bom"]["D3"].number_format = "0%"
    assert loaded().bom[1, 0] == 3
    book["components"]["C2"] = 0.25
    book["components"]["C2"].number_format = "0.0%"
    with pytest.raises(ValueError, match=r"row 2 \(frame\): holding_cost is '25%'"):
        loaded()


def test_adventureworks_as_it_stands(command, data):
    folder = data / "adventureworks"
    words = "--state", folder, "--policy", "iss", "--today", "2014-05-30", "--out", "plan.csv"
    status, _, notes = command("plan", folder, *words, "--verbose")
    assert status == 0 and "'MinOrderQty' as minimum_order" in notes
    assert "'MaxOrderQty'" in notes.split("ignored")[1]
    with open(folder / "components.csv") as parts, open("plan.csv") as plan:
        least = {row["component"]: int(row["MinOrderQty"]) for row in csv.DictReader(parts)}
        orders = [row for row in csv.DictReader(plan) if row["action"] == "order"]
    placed = [
        (int(row["quantity"]), least[row["item"]]) for row in orders if row["quantity"] != "0"
    ]
    assert placed and all(units >= minimum for units, minimum in placed)
