"""Writing that loses nothing: a file or folder appears whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class AlreadyExists(FileExistsError, ValueError):
    """Something is in the way, and the caller did not ask to overwrite it."""


def check_free(path: Path, overwrite: bool = False) -> None:
    if not overwrite and path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise AlreadyExists(
            f"{path} already exists; choose another name, or ask for overwrite (--overwrite)"
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write a file or a folder to, which then takes the place of `path`."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield draft
        if draft.is_dir() and path.is_dir():
            # Files are moved in one by one, so that others in the folder are kept.
            for file in sorted(draft.iterdir()):
                os.replace(file, path / file.name)
        else:
            os.replace(draft, path)
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
