import os
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["ATO_GYM_CACHE"] = "0"  # a test of the store names a folder of its own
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


@pytest.fixture
def data():
    """The folder of real supply chains, which may not be redistributed."""
    if not os.environ.get("ATO_GYM_DATA"):
        pytest.skip("ATO_GYM_DATA is not set")
    return Path(os.environ["ATO_GYM_DATA"])


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs ato-gym in an empty folder, and gives its status, output and error output."""
    from ato_gym.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    return run
