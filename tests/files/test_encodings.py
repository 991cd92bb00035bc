"""Text files in Unicode are known by their bytes, and others by `encoding`."""

from pathlib import Path

import pytest

from ato_gym import load, planning, save
from ato_gym.files.decoding import read_text
from tests.histories import SHOP, orders_of
from tests.workshop import ORDERS, TABLES, TODAY, noting

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")


def polish(folder, encoding, tables=TABLES):
    for name, text in tables.items():
        text = text.replace("frame", "Łożysko").replace("chair", "Krzesło")
        Path(folder, f"{name}.csv").write_bytes(text.encode(encoding))
    return folder


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "",
        "part,qty",
        "part;qty\nÄÖÜ;48",
        "a,b\r\nm²,26",
        "a,b\r\nÖl\0,26\r\n",
        "a,b" + "\r\nÅ,0\r\nÅ,1\r\nÅ,88\r\nÅ,78" * 10,
        "Teil;Menge\n€5;84\n€5;43",
        "component,lead_time,holding_cost\r\n" + "Å,4,1\r\nÖl,6,66\r\n" * 20,
        "part,qty\n" + "bolt,1\n" * 2000 + "é,1\n" + "bolt,1\n" * 999,
    ],
    ids=len,
)
def test_short_and_odd_tables_read_as_they_were_written(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    found, notes = noting(lambda: read_text(tmp_path / "a.csv", None))
    assert found == text and bool(notes) == (encoding == "cp1252" and not text.isascii())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Подшипник", "cp1251"),
        ("ベアリング", "shift_jis"),
        ("轴承", "gbk"),
        ("軸", "iso2022_jp"),
        ("Öl", "cp037"),
    ],
)
@pytest.mark.parametrize("end", ["", "\n"])
def test_a_stated_encoding_is_for_the_files_that_are_not_unicode(tmp_path, name, encoding, end):
    text = "part,qty" + f"\n{name},1" * 30 + end
    for written in (encoding, *UNICODE):
        (tmp_path / "a.csv").write_bytes(text.encode(written))
        found, notes = noting(lambda: read_text(tmp_path / "a.csv", encoding))
        assert found == text and ("it is in Unicode" in notes) == (written != encoding)


def test_a_code_page_that_was_assumed_is_named_with_the_option(tmp_path):
    system, notes = noting(lambda: load(polish(tmp_path, "cp1250")))
    assert system.components[0] == "£o¿ysko"
    assert "components.csv: read as Windows-1252" in notes and "--encoding" in notes
    system, notes = noting(lambda: load(tmp_path, encoding="windows-1250"))
    assert system.components[0] == "Łożysko" and not notes


@pytest.mark.parametrize("name", ["a.toml", "a.json"])
def test_a_document_takes_an_encoding(tmp_path, name):
    system, path = load("w").replace(components=["Łożysko", "b", "c"]), tmp_path / name
    save(system, path)
    text = path.read_text("utf-8").replace(r"\u0141o\u017cysko", "Łożysko")
    path.write_bytes(text.encode("cp1250"))
    assert load(path, encoding="cp1250") == system


@pytest.mark.filterwarnings("ignore")
def test_the_encoding_reaches_state_and_levels_and_spares_our_own_list(tmp_path):
    folder = polish(tmp_path, "cp1250")
    given = {"levels": folder / "levels.csv", "today": TODAY, "encoding": "cp1250"}
    first = planning.plan(folder, folder, **given)
    first.save(folder / "sent.csv")
    again = planning.plan(folder, folder, sent=folder / "sent.csv", **given)
    assert first.tables["order"][1][:2] == ("Łożysko", ORDERS[0])
    assert again.tables["order"][1][:2] == ("Łożysko", 0)


@pytest.mark.parametrize(
    "words",
    [
        "check .",
        "solve . --precision 0.05",
        "plan . --state . --policy forecast --today 2025-02-10",
        "backtest . --policies forecast --levels levels.csv",
    ],
)
def test_commands_take_an_encoding(command, words):
    forecast = "product,from,to,extra\nchair,2025-02-11,2025-02-12,5"
    polish(".", "cp1250", SHOP | {"orders": orders_of(chair=[1] * 40), "forecast": forecast})
    status, out, notes = command(*words.split(), "--encoding", "cp1250")
    assert status == 0 and "Łożysko" in out and "1252" not in notes


def test_train_takes_an_encoding(command):
    assert "unknown encoding 'polish'" in command("train", "--encoding", "polish")[2]


@pytest.mark.parametrize(
    ("encoding", "cause"),
    [
        ("polish", "unknown encoding 'polish'; give a name such as cp1250"),
        ("hex", "unknown encoding 'hex'"),
        (1250, "unknown encoding 1250"),
        ("utf-8", "components.csv, line 2: the byte 0xa3 is not utf-8; give --encoding"),
        ("utf-16", r"components.csv.* is not (text in )?utf-16; give --encoding"),
    ],
)
def test_an_unknown_or_wrong_encoding_is_refused(tmp_path, encoding, cause):
    with pytest.raises(ValueError, match=cause):
        load(polish(tmp_path, "cp1250"), encoding=encoding)


@pytest.mark.parametrize("end", ["", "\n"])
def test_bytes_that_windows_1252_lacks_are_not_taken_for_utf_16(tmp_path, end):
    (tmp_path / "a.csv").write_bytes(f"part,qty\nŤuk,1{end}".encode("cp1250"))
    with pytest.raises(ValueError, match="a.csv is not text in .*; give --encoding"):
        read_text(tmp_path / "a.csv", None)
