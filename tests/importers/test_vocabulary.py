"""A column is read under the name that the manual gives it."""

import re
from pathlib import Path

import pytest

from ato_gym.importers import headers
from ato_gym.importers.vocabulary import TABLES, fields_of
from tests.workshop import files_of, planned

MANUAL = Path(__file__).parents[2] / "docs/reference/tables.md"


@pytest.mark.parametrize("table", TABLES)
def test_every_field_goes_by_its_own_name(table):
    found = headers.match(table, fields_of(table), {})
    assert {field: header.text for field, header in found.items()} == {
        field: field for field in fields_of(table)
    }


def test_every_column_in_the_manual_is_a_field():
    section = MANUAL.read_text(encoding="utf-8").split("| table | columns |")[1].split("\n\n")[0]
    rows = [re.findall(r"`([a-z_]+)`", line) for line in section.splitlines()[2:]]
    assert len(rows) > 10
    for table, *columns in rows:
        assert set(columns) <= set(fields_of(table))


def test_a_purchase_orders_number_is_on_the_list_to_expedite():
    purchases = "component,quantity,due,number\nframe,10,2026-03-06,007"
    header, row = planned(purchase_orders=purchases).tables["expedite"]
    assert row[header.index("purchase_order")] == "007"


def test_a_quantity_is_for_its_batch():
    bom = "product,component,quantity,batch\nchair,frame,10,10\nstool,paint,30,10"
    assert files_of(bom=bom)[0].system.bom.tolist() == [[1, 0], [0, 3]]
