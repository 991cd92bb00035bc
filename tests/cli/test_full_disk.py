"""With no room to write, a command says so in one line and leaves nothing behind."""

import gc
import sys
import tempfile
from pathlib import Path

import pytest

from tests.histories import shop

resource = pytest.importorskip("resource")

PLAN = "plan shop --state shop --levels shop --today 2025-02-10"


@pytest.mark.parametrize(
    "words",
    [
        *(f"init new/a{suffix}" for suffix in (".xlsx", ".toml", ".json", "")),
        *(f"check shop --save new/a{suffix}" for suffix in (".xlsx", "")),
        f"{PLAN} --out new/a.xlsx",
        f"{PLAN} --out new/a.csv",
        f"{PLAN} --report new/a.html",
        "backtest shop --policies rolling --report new/a.html",
        "suite --out new/a.json",
    ],
)
def test_no_room(command, words, monkeypatch):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    def without_room(*words):
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
        try:
            status, _, err = command(*words)
            gc.collect(1)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        return status, err.splitlines()[-1]

    ignored = []
    monkeypatch.setattr(sys, "unraisablehook", ignored.append)
    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))
    Path("shop").mkdir()
    shop("shop", [4] * 40)
    assert command(*words.replace("new/", "old/").split())[0] == 0
    before = files()
    for folder in ("new/", "old/"):
        status, line = without_room(*words.replace("new/", folder).split(), "--overwrite")
        assert status == 1 and str(Path(folder, "a")) in line and "make room" in line
        assert files() == before and not ignored
