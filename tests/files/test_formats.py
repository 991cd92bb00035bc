import csv
import random
import shutil
import unicodedata
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ato_gym import Discrete, System, load, save
from ato_gym.cli.example import write_example
from tests.strategies import systems

FORMATS = ["system.toml", "system.json", "system.xlsx", "system"]
SAMPLES = Path(__file__).parents[1] / "samples"
AWKWARD = ["=1+1", "007", "1E5", "Lüfter", "'=x", '<b>"a,b";c', "-5", "#N/A", "a\nb", "@x", "1,234"]
names = st.lists(
    st.sampled_from(AWKWARD) | st.text(min_size=1).filter(str.strip),
    min_size=4,
    max_size=4,
    unique=True,
)


@pytest.mark.parametrize("name", FORMATS)
@given(system=systems(), parts=names, goods=names, factor=st.floats(1e-9, 1e6))
def test_a_system_survives_or_save_says_why(name, system, parts, goods, factor, tmp_path):
    n, m = system.bom.shape
    system = system.replace(
        components=parts[:n], products=goods[:m], holding_costs=system.holding_costs * factor
    )
    try:
        save(system, tmp_path / name, overwrite=True)
    except ValueError as error:
        odd = not all(
            own in AWKWARD
            or (own.isprintable() and own == unicodedata.normalize("NFC", own).strip())
            for own in parts + goods
        )
        assert "cannot hold" in str(error) and name in FORMATS[2:]
        assert odd or isinstance(system.demand, Discrete)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            assert load(tmp_path / name) == system


@pytest.mark.parametrize("name", FORMATS)
def test_version_1_opens_whole(name):
    system = load(SAMPLES / "system-v1" / name)
    assert system.bom.tolist() == [[2, 1], [1, 0], [0, 3]] and system.lead_times.tolist() == [
        4,
        2,
        3,
    ]
    assert [*system.holding_costs, *system.backlog_costs] == [1, 2, 0.5, 15, 6]
    assert system.demand.rate == 2 and system.demand.sizes.tolist() == [[1, 0], [0, 2], [2, 1]]
    assert system.demand.probabilities.tolist() == [0.5, 0.3, 0.2]


def test_names_are_never_formulas_and_nothing_is_overwritten_unasked(tmp_path):
    system = load("w").replace(components=["=1+1", "007", "@x"])
    save(system, tmp_path / "a.xlsx"), save(system, tmp_path / "a")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["components"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [
        ("=1+1", "s"),
        ("007", "s"),
        ("@x", "s"),
    ]
    rows = csv.reader((tmp_path / "a" / "components.csv").read_text().splitlines())
    assert [row[0] for row in rows][1:] == ["'=1+1", "007", "'@x"]
    with pytest.raises(FileExistsError, match="overwrite"):
        save(load("n"), tmp_path / "a")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 5", "upgrade"),
        ("lead_time = 4", "leadtime = 4", "did you mean 'lead_time'"),
        ("C3 = 3", "C4 = 3", "unknown component 'C4'"),
    ],
)
def test_a_document_names_its_fault(old, new, cause, tmp_path):
    (tmp_path / "a.toml").write_text(
        (SAMPLES / "system-v1" / "system.toml").read_text().replace(old, new)
    )
    with pytest.raises(ValueError, match=cause):
        load(tmp_path / "a.toml")


def test_limits_are_met_before_any_allocation(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb,
        bomb.open("xl/worksheets/sheet1.xml", "w") as member,
    ):
        for _ in range(21):
            member.write(bytes(10_000_000))
    with pytest.raises(ValueError, match="unpacked, is 210 MB and the limit is 200"):
        load(tmp_path / "bomb.xlsx")
    save(load("w"), tmp_path / "many")
    rows = "".join(f"C{k},1,1\n" for k in range(20_001))
    (tmp_path / "many" / "components.csv").write_text("component,lead_time,holding_cost\n" + rows)
    with pytest.raises(ValueError, match="20,001 components and the limit is 20,000"):
        load(tmp_path / "many")


def mutate(data, rng):
    pieces = [
        b",",
        b";",
        b'"',
        b"\n",
        b"-",
        b"1e999",
        b"nan",
        b"0",
        b"\x00",
        b"\xff",
        b"[",
        b"{",
        b"9" * 30,
        b"",
        b".",
    ]
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(min(len(data), 1500) + 1)
        data = data[:at] + rng.choice(pieces) + data[at + rng.choice([0, 1, 1, 5, 40]) :]
    return data


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*FORMATS, "history"])
def test_fuzzed_files_give_a_system_or_a_value_error(name, tmp_path):
    path, rng, outcomes = tmp_path / name, random.Random(0), []
    if name == "history":
        write_example(path, False)
    else:
        (shutil.copytree if name == "system" else shutil.copy)(SAMPLES / "system-v1" / name, path)
    files = {
        file: file.read_bytes() for file in (sorted(path.iterdir()) if path.is_dir() else [path])
    }
    for _ in range(150):
        file = rng.choice(list(files))
        file.write_bytes(mutate(files[file], rng))
        if name.endswith("xlsx") and rng.random() < 0.8:
            with (
                zipfile.ZipFile(SAMPLES / "system-v1" / name) as source,
                zipfile.ZipFile(file, "w") as target,
            ):
                victim = rng.choice(source.namelist())
                for member in source.namelist():
                    target.writestr(
                        member,
                        mutate(source.read(member), rng)
                        if member == victim
                        else source.read(member),
                    )
        try:
            outcomes.append(isinstance(load(path), System))
        except ValueError:
            outcomes.append(False)
        file.write_bytes(files[file])
    assert not all(outcomes) and isinstance(load(path), System)
