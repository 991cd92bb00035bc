"""A stored result is the computed one, and no state of the folder changes a result."""

import json
import os
import pickle
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import ato_gym
from ato_gym import Poisson, System, agents, baselines, bounds
from ato_gym.baselines import selection
from ato_gym.bounds import two_stage
from ato_gym.store import folder, keys, stored
from ato_gym.store.plain import Plain, from_plain, to_plain


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("ATO_GYM_CACHE", str(tmp_path / "store"))
    return tmp_path / "store"


def small(rate=1.25, **changes):
    arguments = {"bom": [[1, 1], [0, 1]], "lead_times": [3, 1], "demand": Poisson([rate, 0.5])}
    return System(holding_costs=[1, 0.5], backlog_costs=[4, 9], **arguments | changes)


def anew(system):
    """The system as a new process has it."""
    system.derived.clear()
    return system


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail(f"{name} was called again"))


calls = []


@stored
def counting(system, size):
    calls.append(size)
    return np.arange(size) * system.demand.mean[0]


def computations(system, size=3):
    before = len(calls)
    assert (counting(anew(system), size) == np.arange(size) * system.demand.mean[0]).all()
    return len(calls) - before


def test_a_bound_comes_back_to_the_last_digit(store, monkeypatch):
    computed = bounds.c_star(anew(small()))
    forbid(monkeypatch, two_stage, "minimise")
    fetched = bounds.c_star(anew(small()))
    assert fetched is not computed and not fetched.levels.flags.writeable
    assert vars(fetched).keys() == vars(computed).keys()
    assert all(np.array_equal(value, vars(computed)[name]) for name, value in vars(fetched).items())


def test_solve_prints_the_same_without_a_store_into_it_and_from_it(store, command, monkeypatch):
    system = small(order_costs=[3, 0])
    ato_gym.save(system, "small.toml")
    into = command("solve", "small.toml", "--json", "--effort", 0.1)
    with monkeypatch.context() as patch:
        anew(system)
        forbid(patch, ato_gym.evaluation.experiment, "tally_of")
        assert command("solve", "small.toml", "--json", "--effort", 0.1) == into
    monkeypatch.setenv("ATO_GYM_CACHE", "0")
    anew(system)
    assert command("solve", "small.toml", "--json", "--effort", 0.1) == into
    assert into[0] == 0 and json.loads(into[1])["policies"]["best"]["cost"] > 0


@pytest.mark.parametrize("name", ["coordinated", "best", "best-ibs+reserve"])
def test_a_fetched_policy_decides_as_the_tuned_one(name, store, monkeypatch):
    def played():
        policy = baselines.make(name, anew(small()), effort=0.1)
        return ato_gym.rollout(small(), policy, copies=8)

    tuned = played()
    forbid(monkeypatch, selection, "tuning_score")
    fetched = played()
    assert (fetched.ordered == tuned.ordered).all() and (fetched.served == tuned.served).all()


def test_another_system_argument_or_source_has_another_key(store, monkeypatch):
    assert [computations(small()), computations(small())] == [1, 0]
    assert computations(small(), size=4) == 1
    others = (
        small(np.nextafter(1.25, 2)),
        small(components=["a", "b"]),
        small(pack_sizes=[2, 1]),
        small(demand=ato_gym.Seasonal(Poisson([1.25, 0.5]), [1, 1])),
    )
    assert [computations(other) for other in others] == [1] * len(others)
    monkeypatch.setattr(keys, "_installation", lambda: "another release")
    assert computations(small()) == 1


def test_the_source_counts_file_by_file_and_must_not_change_meanwhile(tmp_path, monkeypatch):
    names = dict(keys._own_files())
    expected = "bounds/serial.py", "baselines/rule.py", "agents/pretrained/general/general.npz"
    assert {f"ato_gym/{name}" for name in expected} <= set(names)
    assert not [name for name in names if "__pycache__" in name]

    file, digests = tmp_path / "bound.py", []
    monkeypatch.setattr(keys, "_own_files", lambda: [("bound.py", file)])
    for text, age in (("x = 1", 9), ("x = 2", 9), ("x = 2", -1)):
        file.write_text(text)
        os.utime(file, (keys.IMPORTED_AT - age,) * 2)
        digests.append(keys._installation.__wrapped__())
    assert digests[0] and digests[1] not in (digests[0], None) and digests[2] is None


def test_a_users_own_law_is_not_kept(store):
    class Mine(Poisson):
        pass

    system = small(demand=Mine([1.25, 0.5]))
    assert [computations(system), computations(system)] == [1, 1]


def flipped(data):
    at = data.index(np.float64(2.5).tobytes())
    return data[: at + 6] + b"\x05" + data[at + 7 :]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[: len(data) // 2], flipped, pickle.dumps]
)
def test_a_damaged_result_is_computed_and_kept_anew(damage, store):
    computations(small())
    (file,) = store.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [computations(small()), computations(small())] == [1, 0]


def test_a_result_under_another_name_is_not_taken(store):
    computations(small(1.0))
    (first,) = store.iterdir()
    computations(small(2.0))
    (second,) = set(store.iterdir()) - {first}
    second.write_bytes(first.read_bytes())
    assert computations(small(2.0)) == 1


def test_a_folder_that_cannot_be_written_costs_only_the_computation(store, command):
    store.write_text("a file is in the way")
    assert [computations(small()), computations(small())] == [1, 1]
    assert "No new result can be kept there" in command("cache")[1]


def test_the_results_used_longest_ago_make_room(store, monkeypatch):
    monkeypatch.setattr(folder, "MOST_BYTES", 1_000_000)
    sizes = 30_000, 30_001, 30_002, 30_003  # of 8 bytes each, so four fit
    for age, size in enumerate(sizes):
        computations(small(), size)
        os.utime(folder.entries()[0].path, (age, age))
    assert computations(small(), sizes[0]) == 0
    computations(small(), 30_004)
    assert sum(file.stat().st_size for file in store.iterdir()) <= 1_000_000
    assert [computations(small(), size) for size in (*sizes[::2], sizes[1])] == [0, 0, 1]
    assert [computations(small(), 40_000), computations(small(), 40_000)] == [1, 1]


def test_readers_never_see_half_a_result(store):
    plain = Plain("null", [np.arange(50_000)])

    def write_and_read(_):
        folder.write("a" * 64, plain)
        return folder.read("a" * 64).arrays[0].sum()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(40))) == {50_000 * 49_999 // 2}
    assert len(list(store.iterdir())) == 1


def test_another_process_finds_it_in_the_users_cache_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("ATO_GYM_CACHE")
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path))
    value = bounds.c_star(anew(small())).value
    code = (
        "from ato_gym import *; from ato_gym import bounds; bounds.two_stage.minimise = None; "
        f"print(bounds.c_star({small()!r}).value)"
    )
    assert float(subprocess.check_output([sys.executable, "-c", code])) == value
    (file,) = tmp_path.rglob("ato-gym/*")
    assert file.parent.stat().st_mode & 0o077 == 0
    monkeypatch.setenv("ATO_GYM_CACHE", "1")
    assert folder.location() == file.parent
    assert all(name.endswith(".npy") for name in zipfile.ZipFile(file).namelist())


def test_the_command_shows_and_clears_our_files_alone(store, command, monkeypatch):
    assert command("cache")[1].startswith(f"0 results, 0.0 MB of at most 500 MB, in {store}")
    computations(small(), 100_000)
    (store / "thesis.npz").write_text("mine")
    assert command("cache")[1].startswith("1 result, 0.8 MB")
    assert command("cache", "--clear")[1].startswith("Removed 1 result")
    assert [file.name for file in store.iterdir()] == ["thesis.npz"]
    monkeypatch.setenv("ATO_GYM_CACHE", "0")
    assert command("cache")[1].startswith("No results are kept")
    assert [computations(small()), computations(small())] == [1, 1]


LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
LEAVES |= arrays(st.sampled_from([bool, np.int64, np.float32, float]), array_shapes(min_side=0))
RESULTS = st.recursive(
    LEAVES,
    lambda each: st.lists(each) | st.tuples(each, each) | st.dictionaries(st.integers(), each),
    max_leaves=6,
)


@given(RESULTS)
def test_the_plain_form_loses_nothing(result):
    assert repr(from_plain(to_plain(result, small()), small())) == repr(result)


@pytest.mark.parametrize("name", [("os", "system"), ("ato_gym.store.folder", "Path")])
def test_only_our_own_records_are_built(name):
    with pytest.raises(TypeError, match="none of our records"):
        from_plain(Plain(json.dumps(["record", *name, ["tuple", "x"]]), []), small())


def test_saving_a_baseline_says_what_to_do(tmp_path):
    with pytest.raises(ValueError, match="call baselines.make again"):
        agents.save(baselines.make("ibs", "w"), tmp_path / "ibs")
    assert not list(tmp_path.iterdir())
