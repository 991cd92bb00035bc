"""A damaged cache costs one compilation, and never a wrong number."""

import pickle
import runpy

import numba
import pytest

SOURCE = """
from ato_gym.runtime.compiling import kernel

@kernel
def shifted(x):
    return x + 0x1234567
"""


def truncated(files):
    for file in files:
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])


def emptied(files):
    for file in files:
        file.write_bytes(b"")


def of_another_shape(files):
    for file in files:
        file.write_bytes(pickle.dumps(numba.__version__) + pickle.dumps(None))


def with_another_constant(files):
    constant = (0x1234567).to_bytes(4, "little")
    for file in files:
        file.write_bytes(file.read_bytes().replace(constant, b"\x68" + constant[1:]))


def swapped(files):
    for file, contents in zip(files, [file.read_bytes() for file in files[::-1]], strict=True):
        file.write_bytes(contents)


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", each) for each in (truncated, emptied, of_another_shape)]
    + [("nbc", each) for each in (truncated, of_another_shape, with_another_constant, swapped)],
)
def test_a_damaged_cache_is_repaired(suffix, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_kernels.py").write_text(SOURCE)

    def compilations():
        """A new kernel knows only what is on disk, as in a new process."""
        shifted = runpy.run_module("own_kernels")["shifted"]
        assert (shifted(1), shifted(0.5)) == (0x1234568, 0x1234567 + 0.5)
        return sum(shifted.stats.cache_misses.values())

    assert compilations() == 2
    damage(list(tmp_path.rglob(f"*.{suffix}")))
    compilations()
    assert compilations() == 0
