import os
import stat

import pytest

from ato_gym import load, save
from ato_gym.files import atomic


@pytest.mark.parametrize("moves", range(6))
def test_a_folder_is_the_old_or_the_new_system_wherever_the_writer_stops(
    moves, tmp_path, monkeypatch
):
    folder, old = tmp_path / "system", load("w")
    new = old.replace(lead_times=[9, 3, 3], backlog_costs=[20, 5], bom=[[2, 1], [1, 0], [0, 1]])
    save(old, folder)
    (folder / "notes.txt").write_text("mine")
    replace, done = os.replace, []

    def until_killed(*paths):
        if len(done) == moves:
            raise KeyboardInterrupt
        done.append(replace(*paths))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", until_killed)
        try:
            save(new, folder, overwrite=True)
        except KeyboardInterrupt:
            assert moves < 5
    assert load(folder) == (new if moves else old)
    assert (folder / "notes.txt").read_text() == "mine" and len(list(folder.iterdir())) == 5


@pytest.mark.parametrize(("name", "file"), [("a.toml", "a.toml"), ("a", "a/bom.csv")])
def test_overwriting_keeps_a_files_mode(name, file, tmp_path):
    save(load("w"), tmp_path / name)
    (tmp_path / file).chmod(0o600)
    save(load("n"), tmp_path / name, overwrite=True)
    assert stat.S_IMODE((tmp_path / file).stat().st_mode) == 0o600
    assert load(tmp_path / name) == load("n")


def test_a_folder_takes_one_writer_at_a_time_and_is_free_afterwards(tmp_path):
    folder = tmp_path / "run"
    for _ in range(2):
        with atomic.claimed(folder), pytest.raises(ValueError, match="another run is writing"):
            atomic.claimed(folder).__enter__()
    save(load("w"), folder)
    assert load(folder) == load("w")


def test_a_writer_that_starts_as_another_ends_keeps_a_third_out(tmp_path):
    """The second has opened the lock file before the first lets go, and locks it afterwards."""
    fcntl = pytest.importorskip("fcntl")
    with atomic.claimed(tmp_path):
        second = (tmp_path / ".lock").open()
    with second:
        fcntl.flock(second, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(ValueError, match="another run is writing"), atomic.claimed(tmp_path):
            pass


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    path = tmp_path / "report.html"
    with pytest.raises(FileExistsError), atomic.replacing(path, overwrite=False) as draft:
        draft.write_text("ours"), path.write_text("theirs")
    assert path.read_text() == "theirs" and list(tmp_path.iterdir()) == [path]
