import contextlib
import os
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["ATO_GYM_CACHE"] = "0"  # never the user's store; see `shared_results`
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def shared_results(request, tmp_path_factory):
    """The tests of one run share a store, so that a bound or a tuning is computed once.

    A test that patches anything has none. It may change a result, or want to see it computed.
    """
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if hasattr(request.config, "workerinput") else folder
    with pytest.MonkeyPatch.context() as patch:
        if "monkeypatch" not in request.fixturenames:
            patch.setenv("ATO_GYM_CACHE", str(folder / "results"))
        yield


@pytest.fixture
def data():
    """The folder of real supply chains, which may not be redistributed."""
    if not os.environ.get("ATO_GYM_DATA"):
        pytest.skip("ATO_GYM_DATA is not set")
    return Path(os.environ["ATO_GYM_DATA"])


@pytest.fixture
def command(capsys, tmp_path):
    """Runs ato-gym in an empty folder, and gives its status, output and error output."""
    from ato_gym.cli import main

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    with contextlib.chdir(tmp_path):
        yield run
