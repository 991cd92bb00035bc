"""A benchmark's folder: its settings and each finished job, so that a run can go on."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ato_gym.benchmark import fingerprints
from ato_gym.files.atomic import is_free, write_text
from ato_gym.files.versions import check_version
from ato_gym.messages import some

VERSION = 1


class Journal:
    """Opening one refuses a folder with other settings. With no folder, it keeps nothing."""

    def __init__(self, folder: Path | None, settings: dict[str, Any]) -> None:
        self._folder = folder
        if folder is None:
            return
        file = folder / "settings.json"
        if not file.is_file():
            if not is_free(folder):
                raise ValueError(f"{folder} is in use and holds no benchmark; use another folder")
            write_text(file, json.dumps({"version": VERSION} | settings, indent=1))
        try:
            before = dict(json.loads(file.read_bytes()))
        except (ValueError, TypeError, RecursionError):
            raise ValueError(f"{file} is damaged; run into another folder") from None
        check_version(str(file), before.get("version"), VERSION)
        for name, value in settings.items():
            is_same = json.dumps(before.get(name)) == json.dumps(value)
            if not (fingerprints.agree(before.get(name), value) if name == "policies" else is_same):
                raise ValueError(
                    f"{folder} holds a run with other settings: "
                    f"{_change(name, before.get(name), value)}; "
                    "repeat those to resume, or use another folder"
                )

    def finished(self, key: str) -> dict[str, Any] | None:
        """A job's saved result. One that failed, or whose file is damaged, is done again."""
        if self._folder is not None:
            with suppress(OSError, ValueError, TypeError, RecursionError):
                result = dict(json.loads((self._folder / "jobs" / f"{key}.json").read_bytes()))
                intact = result.pop("checksum", None) == _checksum(key, result)
                return result if intact and result.get("status") != "failed" else None
        return None

    def add(self, key: str, result: dict[str, Any]) -> None:
        """A result that is saved already is left alone."""
        checksum = _checksum(key, result)
        if self._folder is not None and _checksum(key, self.finished(key)) != checksum:
            document = result | {"checksum": checksum}
            write_text(self._folder / "jobs" / f"{key}.json", json.dumps(document))


def _change(name: str, before: Any, now: Any) -> str:
    """Systems and policies are stored as digests, which would tell a reader nothing."""
    if not (isinstance(before, dict) and isinstance(now, dict)):
        return f"{name} was {before!r:.200} and is now {now!r:.200}"
    if list(before) != list(now):
        return f"{name} were {some(list(before))} and are now {some(list(now))}"
    changed = [key for key in now if json.dumps(before[key]) != json.dumps(now[key])]
    return f"of the {name}, the files, code or definition of {some(changed)} have changed"


def _checksum(key: str, result: Any) -> str:
    return hashlib.sha256(json.dumps([key, result]).encode()).hexdigest()[:16]
