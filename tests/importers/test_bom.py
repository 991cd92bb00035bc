"""Bills of materials as ERP systems write them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ato_gym import load, save
from tests.workshop import BOM, TABLES, files_of, planned

SAMPLES = Path(__file__).parents[1] / "samples"
STOOL = "stool,frame,1\nstool,paint,1\n"


def needs(bom, **changes):
    files, _ = files_of(bom=bom, **changes)
    return (files.system.bom / files.system.subunits[:, None]).tolist()


@pytest.mark.parametrize(
    "bom",
    [
        "Level,Part Number,Qty\n0,chair,1\n.1,frame,1\n.1,paint,2\n0,stool,\n"
        ".1,frame,1\n.1,paint,1",
        "Lvl,Item,Name,Qty\n1,chair,A,1\n2,kit,B,2\n3,paint,C,1\n2,frame,D,1\n"
        "1,stool,E,1\n2,frame,D,1\n2,kit,B,1\n3,paint,C,1",
        "Level,Part,Name,Qty\n1,chair,A,10\n1.1,frame,B,10\n1.2,kit,C,10\n1.2.1,paint,D,2\n"
        "2,stool,E,1\n2.1,frame,B,1\n2.2,paint,D,1",
        "Level,Item,Component,Qty\n1,chair,frame,1\n1,chair,paint,2\n"
        "1,stool,frame,1\n1,stool,paint,1",
        "product,component,quantity\nchair,frame,1\n,paint,2\nstool,frame,1\n,paint,1",
        "product,component,quantity\nchair,,\n,frame,1\n,paint,2\nstool,,\n,frame,1\n,paint,1",
        "Parent,Product,Qty\nchair,frame,1\nchair,paint,2\n" + STOOL,
        "Item,Quantity,Item Code,Qty\nchair,10,frame,10\n,,paint,20\n"
        "stool,1,frame,1\nstool,1,paint,1",
        "Item,Quantity,UOM,Item Code (Items),Qty (Items),UOM (Items)\n"
        "chair,5,Nos,frame,5,Nos\n,,,paint,10,Kg\nstool,1,Nos,frame,1,Nos\n,,,paint,1000,g",
        "id,product_tmpl_id,product_qty,bom_line_ids/product_id/id,bom_line_ids/product_qty\n"
        "b1,[chair] Oak chair,2,frame,2\n,,,paint,4\nb2,stool,1,frame,1\n,,,Paint,1",
        "Material,Base Qty,Component,Component Qty\nchair,100,frame,100\nchair,100,paint,200\n"
        "stool,1,frame,1\nstool,1,paint,1",
        "product,component,qty per,batch size\nchair,frame,1,50\nchair,paint,2,50\n" + STOOL,
        "ProductAssemblyID,ComponentID,StartDate,EndDate,BOMLevel,PerAssemblyQty\n"
        "NULL,chair,2020-01-01,NULL,0,1\nchair,frame,2020-01-01,NULL,1,1.00\n"
        "chair,paint,2020-01-01,2026-03-02,1,7\nchair,paint,2026-03-02,9999-12-31,1,2\n"
        ",stool,2020-01-01,,0,1\nstool,frame,,2026-03-02,1,1\nstool,paint,,,1,1\n"
        "stool,kit,2026-03-03,,1,1\nkit,glue,,,2,1",
        "product,component,quantity,status\nchair,frame,1,Active\nchair,paint,9,Obsolete\n"
        "chair,paint,2,Active\n" + STOOL,
        "product,units,component,quantity\nchair,ea,frame,1\nchair,ea,paint,2\n"
        "stool,ea,frame,1\nstool,ea,paint,1\nTotal,,,5",
    ],
)
def test_layouts(bom):
    assert needs(bom) == BOM


@pytest.mark.parametrize(
    "bom", ["Part,Qty\nframe,1\npaint,2", "Level,Part,Qty\n1,frame,1\n1,paint,2"]
)
def test_the_only_product_need_not_be_named(bom):
    assert needs(bom, products="product,backlog_cost,demand_mean\nchair,2,4") == [[1], [2]]
    with pytest.raises(ValueError, match="no column is headed product|has no component"):
        needs(bom)


@pytest.mark.parametrize(
    ("header", "cell", "factor"),
    [
        ("scrap %", "20", 1.2),
        ("Scrap (%)", "0.5", 1.005),
        ("scrap", "20%", 1.2),
        ("ScrapFactor", "0.2", 1.2),
        ("Waste", "20", 1.2),
        ("Yield", "80%", 1.25),
    ],
)
def test_scrap_and_yield(header, cell, factor):
    bom = f"product,component,quantity,{header}\nchair,frame,1,\nchair,paint,2,{cell}\n{STOOL}"
    assert needs(bom) == [[1, 1], [pytest.approx(2 * factor), 1]]


@pytest.mark.parametrize(
    ("bom", "cause"),
    [
        ("product,component,quantity,scrap\nchair,frame,1,1.05\n" + STOOL, "with a % sign"),
        ("product,component,quantity,base qty\nchair,frame,1,0\n" + STOOL, "batch is 0"),
        ("product,component,quantity,uom\nchair,paint,1,kg\nstool,paint,1,can", "in one unit"),
        ("Level,Part,Qty\n0,chair,1\n2,frame,1\n0,stool,1\n1,frame,1", "row 3.*more than one"),
        ("Level,Part,Qty\n0,chair,1\ntop,frame,1", "row 3.*level is 'top'"),
        (
            "Level,Part,Qty\n0,chair,1\n1,kit,2\n2,paint,2\n0,stool,1\n1,kit,1\n2,paint,1",
            r"row 6 \(kit\): this item has other lines",
        ),
        ("product,component,quantity\n,frame,1\n" + STOOL, "row 2.*product is empty"),
    ],
)
def test_what_would_be_misread_is_refused(bom, cause):
    with pytest.raises(ValueError, match=cause):
        needs(bom)


@pytest.mark.parametrize(("quantity", "subunits"), [(0.25, 4), (0.333333, 3), (0.0001, 10_000)])
def test_a_fraction_is_counted_in_the_coarsest_unit_that_fits(quantity, subunits):
    system = files_of(bom=TABLES["bom"].replace(",2", f",{quantity}"))[0].system
    assert system.subunits.tolist() == [1, subunits] and system.bom[1].tolist() == [1, subunits]
    assert system.holding_costs[1] == 0.01 / subunits


@given(st.floats(1e-4, 1e3))
def test_any_quantity_is_kept_to_a_twentieth_of_a_percent(quantity):
    read = needs(f"product,component,quantity\nchair,paint,{quantity!r}\nstool,frame,1")[1][0]
    assert read == pytest.approx(quantity, rel=5e-4)


def test_answers_are_in_the_users_unit(command):
    tables = {
        "bom": TABLES["bom"].replace("paint,2", "paint,0.25").replace("paint,1", "paint,0.1"),
        "stock": "component,on_hand\nframe,20\npaint,12.5",
    }
    assert planned(**tables).tables["order"][2][:6] == ("paint", 58.25, 12.5, 0, 0.75, 70)
    packs = "component,lead_time,holding_cost,pack size\nframe,10,0.05,\npaint,5,0.01,2.5"
    assert planned(**tables, components=packs).orders == [53, 60]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["system.toml", "system.json", "system.xlsx", "system"])
def test_version_3_keeps_the_finer_unit(name, tmp_path):
    system = files_of(bom=TABLES["bom"].replace(",2", ",0.25"))[0].system
    save(system, tmp_path / name)
    for each in (load(tmp_path / name), load(SAMPLES / "system-v3" / name)):
        assert each == system and each.subunits.tolist() == [1, 4]
    assert system != system.replace(subunits=None)


quantities = st.sampled_from([1, 2, 3, 0.5, 0.25, 1.2])


@given(st.lists(quantities, min_size=5, max_size=5), st.lists(st.integers(1, 500), min_size=3))
def test_neither_batches_nor_indenting_change_the_plan(amounts, batches):
    pairs = "chair seat", "seat frame", "seat paint", "stool seat", "stool paint"
    lines = [(*pair.split(), amount) for pair, amount in zip(pairs, amounts, strict=True)]
    batch = dict(zip(("chair", "seat", "stool"), batches, strict=False))

    def tree(item, quantity, level):
        below = (tree(child, q, level + 1) for parent, child, q in lines if parent == item)
        return f"{'.' * level}{level},{item},{quantity}\n" + "".join(below)

    boms = [
        "product,component,quantity\n" + "".join(f"{a},{b},{q}\n" for a, b, q in lines),
        "product,base quantity,component,quantity\n"
        + "".join(f"{a},{batch[a]},{b},{q * batch[a]!r}\n" for a, b, q in lines),
        "level,item,quantity\n" + tree("chair", 1, 0) + tree("stool", 1, 0),
    ]
    flat, *others = (planned(bom=bom, stock=TABLES["stock"] + "seat,2\n").tables for bom in boms)
    assert others == [flat, flat]
    assert np.isclose(flat["order"][1][4], 3 * amounts[0] * amounts[1])
