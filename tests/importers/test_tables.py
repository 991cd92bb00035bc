import pytest

from ato_gym import GeometricPoisson, System, load

CLEAN = {
    "components": "component,lead_time,holding_cost\n007,14,0.5\n1E5,7,1250.75\nLüfter,7,3\n",
    "products": "product,backlog_cost,demand_mean,demand_sd\nA,12,2,3\nB,3,3.5,2\n",
    "bom": "product,component,quantity\nA,007,1\nA,1E5,2\nB,007,1\nB,Lüfter,1\n",
}
EXPECTED = System(
    [[1, 1], [2, 0], [0, 1]],
    [14, 7, 7],
    [0.5, 1250.75, 3],
    [12, 3],
    GeometricPoisson([2, 3.5], [3, 2]),
    ["007", "1E5", "Lüfter"],
    ["A", "B"],
)
PARTS = CLEAN["components"]


@pytest.fixture
def read(tmp_path):
    def read(options=None, **changes):
        for name, text in (CLEAN | changes).items():
            (tmp_path / f"{name}.csv").write_bytes(
                text if isinstance(text, bytes) else text.encode()
            )
        return load(tmp_path, **options or {})

    return read


@pytest.mark.parametrize(
    "components",
    [
        PARTS,
        PARTS.replace(",", ";").replace(".", ","),
        PARTS.replace(",", "\t").encode("utf-16"),
        PARTS.encode("utf-16-le"),
        PARTS.replace("\n", "\r\n").encode("cp1252"),
        PARTS.encode("utf-8-sig"),
        PARTS.replace("ü", "u\u0308"),
        "sep=|\n" + PARTS.replace(",", "|"),
        "Our parts, 2025\n\n" + PARTS.replace("\n", "\n,,\n"),
        ",Holding Cost [€/day],,Note,PART,Lead time (days)\n0,€0.50,,x,007,14.0\n"
        '1,"€1,250.75",,,1E5,7\n2,3,,, Lüfter ,7\n',
        "SKU;LeadTime;holding-cost\n007;14;0,50 €\n1E5;7;1.250,75 €\nLüfter;7;3 €\n",
    ],
)
def test_files_as_people_save_them(read, components):
    assert read(components=components) == EXPECTED


def test_synonyms_and_sub_assemblies(read):
    assert read(bom="Qty,Part,SKU\n1,007,A\n2,Kit,A\n1,1E5,Kit\n1,007,B\n1,Lüfter,B\n") == EXPECTED
    with pytest.raises(ValueError, match=r"cycle (Kit -> Box -> Kit|Box -> Kit -> Box)"):
        read(bom=CLEAN["bom"] + "A,Kit,1\nKit,Box,1\nBox,Kit,1\n")


def test_an_ambiguous_number_is_settled_by_its_column_or_an_option_or_refused(read):
    table = "component;lead_time;holding_cost\n007;14;1,234\n1E5;7;{}\nLüfter;7;3\n"
    assert read(components=table.format("0,5")).holding_costs[0] == 1.234
    assert read(components=table.format("2,000.5")).holding_costs[0] == 1234
    assert read({"decimal": "."}, components=table.format(2)).holding_costs[0] == 1234
    with pytest.raises(ValueError, match=r"row 2 \(007\): holding_cost is '1,234'.*--decimal"):
        read(components=table.format(2))


def test_weeks_beside_daily_demand_need_an_option(read):
    tables = {
        "components": PARTS.replace("lead_time", "lead time (weeks)")
        .replace(",14,", ",2,")
        .replace(",7,", ",1,"),
        "products": CLEAN["products"].replace("demand_mean", "daily demand"),
    }
    with pytest.raises(ValueError, match="in weeks and.*in days.*--period"):
        read(**tables)
    with pytest.warns(UserWarning) as notes:
        assert read({"period": "day"}, **tables) == EXPECTED
    assert any("converted from weeks to days" in str(note.message) for note in notes)


def test_a_row_of_totals_is_left_out_unless_it_is_a_part(read):
    with pytest.warns(UserWarning, match=r"row 5 \(Total\): this row is a total"):
        assert read(components=PARTS + "Total,,1254.25\n") == EXPECTED
    tables = {name: text.replace("007", "Total") for name, text in CLEAN.items()}
    assert read(**tables).components[0] == "Total"


def test_every_problem_is_listed_at_once(read):
    with pytest.raises(ValueError) as caught:
        read(
            components=PARTS.replace("14", "0").replace("1250.75", "cheap"),
            products=CLEAN["products"].replace("12", "-12"),
            bom=CLEAN["bom"].replace("B,Lüfter", "B,Lufter").replace(",2", ",-2"),
        )
    for problem in (
        "components.csv, row 2 (007): lead_time is 0; it must be positive",
        "components.csv, row 3 (1E5): holding_cost is 'cheap'",
        "products.csv, row 2 (A): backlog_cost is -12",
        "bom.csv, row 3 (1E5): quantity is -2",
        "unknown component 'Lufter'; did you mean 'Lüfter'",
    ):
        assert problem in str(caught.value)


@pytest.mark.parametrize(
    ("components", "cause"),
    [
        (PARTS.replace("0.5", "0,5"), "row 2: too many cells"),
        (PARTS.replace("holding_cost", "weight"), "no column is headed holding_cost"),
        (PARTS.replace("holding_cost", "holding cost (%)"), "not percentages"),
        (PARTS.replace("0.5", "$0.5").replace(",3\n", ",£3\n"), "one currency"),
        (PARTS + "007,1,1\n", "listed twice"),
    ],
)
def test_what_would_be_misread_is_refused(read, components, cause):
    with pytest.raises(ValueError, match=cause):
        read(components=components)
