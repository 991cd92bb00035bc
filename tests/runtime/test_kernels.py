"""What kernels are given beyond numba's own: subroutines, lists of tables, and conversion."""

import copy
import os
import sys
import time
from threading import Event

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ato_gym.runtime.compiling import kernel, lean_kernel, notice
from ato_gym.runtime.compiling.conversion import as_float
from ato_gym.runtime.compiling.table_list import TableList, entry_of


@lean_kernel
def convert(numbers, out):
    for k in range(len(numbers)):
        out[k] = as_float(numbers[k])


@given(st.lists(st.integers(-(2**63), 2**63 - 1), min_size=9))
@example([-(2**63), 2**63 - 1, 2**53 + 1, -(2**53) - 3, 2**32, -1, 0, 2**31, 2**32 - 1])
def test_a_whole_number_becomes_the_nearest_float(numbers):
    out = np.empty(len(numbers))
    convert(np.array(numbers), out)
    assert out.tolist() == [float(number) for number in numbers]


@lean_kernel
def halves(values):
    return values[: len(values) // 2], values[len(values) // 2 :]


@kernel
def second_half(values):
    return halves(values)[1]


def test_a_view_from_a_lean_subroutine_holds_its_array_once():
    values = np.arange(4.0)
    before = sys.getrefcount(values)
    view = second_half(values)
    assert view.tolist() == [2, 3] and sys.getrefcount(values) == before + 1
    del view
    assert sys.getrefcount(values) == before
    assert not halves.signatures  # it got no machine code of its own


@lean_kernel
def add_corner(listed, place):
    (cube, _, factor), totals = entry_of(listed, place)
    totals[0] += factor * cube[-1, 1, -1]


def test_a_list_shows_kernels_each_entrys_own_arrays():
    cube, totals = np.arange(24, dtype=np.int32).reshape(2, 3, 4), np.zeros((2, 1))
    listed = TableList(((cube, None, 1.0), totals[0]), 2)
    listed[1] = (cube.T, None, -0.5), totals[1]
    other = copy.deepcopy(listed)
    for each, place in (listed, 0), (listed, 1), (other, 0):
        add_corner(each, place)
    assert totals.ravel().tolist() == [19, -0.5 * 19]
    with pytest.raises(TypeError, match="types or dimensions"):
        listed[1] = (cube[0], None, 1.0), totals[1]


@pytest.mark.parametrize(
    ("is_terminal", "patience", "lines"), [(True, 0.03, 1), (True, 60, 0), (False, 0.03, 0)]
)
def test_a_long_wait_is_told_once_on_a_terminal(is_terminal, patience, lines, monkeypatch, capsys):
    monkeypatch.setattr(os, "isatty", lambda _: is_terminal)
    for name, value in {"_PATIENCE": patience, "_seconds_spent": 0, "_has_told": Event()}.items():
        monkeypatch.setattr(notice, name, value)
    for _ in range(8):  # each is too short alone
        with notice.announced():
            time.sleep(0.02)
    assert capsys.readouterr().err == f"{notice.NOTICE}\n" * lines
