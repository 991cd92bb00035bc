"""The project runs on machines and in clones that are not like ours."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def python(code, folder=ROOT, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, text=True, cwd=folder, env=os.environ | variables)


@pytest.mark.parametrize(
    ("platform", "machine", "release", "pinned"),
    [
        ("linux", "x86_64", "5.4.0-122.el8", True),
        ("win32", "AMD64", "10", True),
        ("darwin", "arm64", "23.6.0", True),
        ("darwin", "arm64", "22.6.0", False),
        ("darwin", "x86_64", "24.1.0", False),
    ],
)
def test_torch_is_pinned_wherever_that_version_has_a_build(platform, machine, release, pinned):
    marker = Requirement((ROOT / "constraints.txt").read_text().splitlines()[-1]).marker
    machine = {"sys_platform": platform, "platform_machine": machine, "platform_release": release}
    assert marker.evaluate(machine) == pinned


def test_a_clone_without_symlinks_finds_agents_and_baselines(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__")
    for name in ("ato_gym", "agents", "baselines"):
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True, ignore=skipped)
    for name in ("agents", "baselines"):
        (tmp_path / "ato_gym" / name).unlink()
        (tmp_path / "ato_gym" / name).write_text(f"../{name}")  # what git leaves there
    code = "from ato_gym import agents, baselines; print(agents.__file__, baselines.__file__)"
    assert python(code, tmp_path).count(str(tmp_path)) == 2


def test_kernels_run_where_no_cache_can_be_written():
    # A function with no file of its own is refused by the cache, as is one in a read-only folder.
    assert python(
        "from ato_gym.runtime.compiling import kernel; print(kernel(lambda x: x + 1)(41))"
    ) == ("42\n")


def test_kernels_run_when_the_caches_files_cannot_be_read_or_written(tmp_path):
    source = "from ato_gym.runtime.compiling import kernel\n"
    source += "@kernel\ndef next_one(x):\n    return x + 1\n"
    (tmp_path / "mine.py").write_text(source)
    code, cache = "import mine; print(mine.next_one(41))", tmp_path / "cache"
    assert python(code, tmp_path, NUMBA_CACHE_DIR=str(cache)) == "42\n"
    files = list(cache.rglob("*.nb?"))
    for file in files:
        file.unlink(), file.mkdir()
    assert files and python(code, tmp_path, NUMBA_CACHE_DIR=str(cache)) == "42\n"
