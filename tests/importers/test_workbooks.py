"""Formulas and merged cells, however a program spells its XML."""

import re
import zipfile

import pytest
import xlsxwriter

from ato_gym import load
from tests.workshop import BOM, TABLES

pytestmark = pytest.mark.filterwarnings("ignore")

SPELLINGS = {
    "plain": lambda xml: xml,
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "reordered": lambda xml: re.sub(r'<(c|mergeCell) (r\w*)="(\w+:?\w*)"', _reordered, xml),
    "indented": lambda xml: re.sub(r"(</?(?:c|f|row)\b[^>]*>)(?=<)", r"\1\n ", xml),
    "unnumbered": lambda xml: re.sub(r'<row r="\d+"', "<row", re.sub(r'<c r="A\d+"', "<c", xml)),
}
REFUSED = r"sheet products, row 2 \(chair\): a formula has no stored value; recalculate"


def _reordered(found):
    return f"<{found[1]} xmlns:y='urn:y'  {found[2]} = '{found[3]}'"


@pytest.fixture(params=SPELLINGS)
def loaded(request, tmp_path):
    """Loads the workshop from XlsxWriter, after `change` to its sheets and `edits` to their XML."""

    def loaded(change, *edits, mode="auto", more_parts=()):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            book.set_calc_mode(mode)
            for name in ("components", "products", "bom"):
                sheet = book.add_worksheet(name)
                for k, line in enumerate(TABLES[name].splitlines()):
                    sheet.write_row(k, 0, line.split(","))
            change(book.sheetnames)
        with (
            zipfile.ZipFile(tmp_path / "a.xlsx") as old,
            zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
        ):
            for name in old.namelist():
                xml = old.read(name).decode()
                for edit in edits:
                    xml = xml.replace(*edit)
                is_ours = re.fullmatch(r"xl/(workbook|worksheets/sheet\d)\.xml", name)
                new.writestr(name, SPELLINGS[request.param](xml) if is_ours else xml)
            for name, xml in more_parts:
                new.writestr(name, xml)
        return load(tmp_path / "b.xlsx")

    return loaded


def demand(formula, value=0):
    return lambda sheets: sheets["products"].write_formula("C2", formula, None, value)


CALCULATED = ' fullCalcOnLoad="1"', ""


@pytest.mark.parametrize(
    "edits",
    [
        [],
        [('fullCalcOnLoad="1"', 'fullCalcOnLoad="true"')],
        [CALCULATED, ("</f><v>0</v>", "</f>")],
        [CALCULATED, ("</f><v>0</v>", "</f><v/>")],
    ],
)
def test_a_formula_that_was_never_calculated_is_refused(loaded, edits):
    with pytest.raises(ValueError, match=REFUSED):
        loaded(demand("=2*2"), *edits)


def test_calculated_formulas_are_read_even_if_they_give_zero(loaded):
    assert loaded(demand("=2*3", 6)).demand.mean.tolist() == [6, 2]
    for edit in CALCULATED, ('fullCalcOnLoad="1"', 'fullCalcOnLoad="0"'):
        assert loaded(demand("=2-2"), edit).demand.mean.tolist() == [0, 2]


def test_a_formula_left_to_manual_calculation_is_refused(loaded):
    with pytest.raises(ValueError, match=REFUSED):
        loaded(demand("=2*2"), mode="manual")
    assert loaded(demand("=2*3", 6), mode="manual").demand.mean.tolist() == [6, 2]


def test_a_zero_that_was_calculated_in_manual_mode_is_read(loaded):
    """Excel lists the formulas that it has calculated, whether or not it does so on saving."""
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    chain = "xl/calcChain.xml", f'<calcChain xmlns="{main}"><c r="C2" i="2"/></calcChain>'
    on_saving = ' calcOnSave="0"', ""
    assert loaded(demand("=2-2"), mode="manual", more_parts=[chain]).demand.mean.tolist() == [0, 2]
    assert loaded(demand("=2-2"), on_saving, mode="manual").demand.mean.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("sheet", "cell"), [("components", "B2"), ("products", "A2"), ("products", "C3"), ("bom", "C2")]
)
def test_a_refused_formula_is_the_only_problem_told(loaded, sheet, cell):
    def change(sheets):
        sheets["bom"].write_row("A3", ["stool", "paint", 1])  # chair is left with one line
        sheets[sheet].write_formula(cell, "=2*2")

    with pytest.raises(ValueError, match=f"sheet {sheet}, row {cell[1]} .*a formula") as error:
        loaded(change)
    assert len(str(error.value).splitlines()) == 1


def test_a_plain_zero_and_a_formula_in_an_unused_column_do_no_harm(loaded):
    def change(sheets):
        sheets["products"].write_row("C2", [0, "=2*2"])

    assert loaded(change).demand.mean.tolist() == [0, 2]


def test_every_cell_of_an_array_formula_is_refused(loaded):
    def change(sheets):
        sheets["products"].write_row("C1", ["remark", "demand_mean"])
        sheets["products"].write_array_formula("C2:D3", "{=B2:B3*{1,2}}")

    with pytest.raises(ValueError, match=f"(?s){REFUSED}.*row 3"):
        loaded(change)


def test_merged_cells_stand_for_each_of_their_rows(loaded):
    system = loaded(lambda sheets: sheets["components"].merge_range("B2:B3", 7))
    assert system.lead_times.tolist() == [7, 7] and system.bom.tolist() == BOM
