"""Training on a disk that fills up. A limit on a file's size stands in for that."""

import shutil
from contextlib import contextmanager

import pytest

from ato_gym import agents

resource = pytest.importorskip("resource")
pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    out = tmp_path_factory.mktemp("begun")
    agents.train("newsvendor", out, agents.Recipe(algo="pathwise", steps=1))
    return out


@pytest.mark.parametrize(
    ("writer", "file"),
    [
        ("write_checkpoint", "checkpoint.pt"),
        ("write_scalars", "tfevents"),
        ("storage.save", "arrays-"),
    ],
)
def test_a_full_disk_is_named_and_the_run_goes_on_later(
    writer, file, begun, command, tmp_path, monkeypatch
):
    from ato_gym.agents.training import checkpoints, loop

    out = shutil.copytree(begun, tmp_path / "run")
    steps = checkpoints.read_checkpoint(out).steps
    owner, name = (loop.storage, "save") if "." in writer else (loop, writer)
    write, score_of, scores = getattr(owner, name), loop.tuning_score, []

    def on_a_full_disk(*arguments, **options):
        with room_for(50):
            write(*arguments, **options)

    def after_a_poor_score(agent):
        """So that the first round's agent is the best so far, and is saved."""
        poor = agent.with_levels(agent.arrays.coordination.levels + 20)
        scores.append(score_of(agent if scores else poor))
        return scores[-1]

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, on_a_full_disk)
        patch.setattr(loop, "tuning_score", after_a_poor_score)
        words = f"train --system newsvendor --algo pathwise --steps {2 * steps} --resume --out"
        status, _, errors = command(*words.split(), out)
    assert status == 1 and file in errors and "make room" in errors and "Traceback" not in errors
    assert checkpoints.read_checkpoint(out).steps == steps and {
        file.name for file in out.rglob(".*")
    } <= {".lock"}
    assert agents.train("newsvendor", out, resume=True).recipe.algo == "pathwise"


def test_tensorboard_reads_the_log(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    from ato_gym.agents.training.board import write_scalars

    for step, cost in ((0, 2.5), (10, 1.5)):
        write_scalars(tmp_path, {"tuning/cost": cost}, step)
    read = EventAccumulator(str(tmp_path)).Reload().Scalars("tuning/cost")
    assert [(event.step, event.value) for event in read] == [(0, 2.5), (10, 1.5)]
