"""Writing that loses nothing: a file or folder appears whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# It stays after a run. If it were deleted, two writers could each lock a file of this name.
_LOCK = ".lock"
# So anyone who may write into the folder later must be able to open it.
_LOCK_MODE = 0o666
# New files for an existing folder wait in this subfolder. From the moment that it appears, they
# count in place of the old files.
_INCOMING = ".incoming"
# A full disk, a quota that is used up, and a limit on a file's size.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class AlreadyExists(FileExistsError, ValueError):
    """Something is in the way, and the caller did not ask to overwrite it."""


def is_free(path: Path) -> bool:
    """Whether there is nothing at `path`, or a folder that holds no more than its lock file."""
    if path.is_dir():
        return all(entry.name == _LOCK for entry in path.iterdir())
    return not path.exists()


def check_free(path: Path, overwrite: bool = False) -> None:
    """Refuse a `path` that is taken, unless the user asked to `overwrite` it."""
    if not overwrite and not is_free(path):
        raise AlreadyExists(
            f"{path} already exists; choose another name, or ask for overwrite (--overwrite)"
        )


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder` meanwhile. A killed process loses its claim."""
    from filelock import FileLock, Timeout

    if folder.exists() and not folder.is_dir():
        raise AlreadyExists(f"{folder} is a file; give a folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / _LOCK, mode=_LOCK_MODE).acquire(blocking=False)
    except Timeout:
        raise AlreadyExists(
            f"another run is writing into {folder}; wait for it, or choose another folder"
        ) from None
    with lock:
        yield


@contextmanager
def replacing(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """A path to write a file or a folder to, which then takes the place of `path`.

    A file keeps its permissions, and a folder its other files. A failure leaves nothing behind.
    """
    path = path.resolve()
    new_folders = [folder for folder in path.parents if not folder.exists()]
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        check_free(path, overwrite)  # something may have appeared since the work began
        if draft.is_dir() and path.is_dir():
            finish_replacing(path)
            os.replace(draft, path / _INCOMING)
            finish_replacing(path)
        else:
            _move(draft, path)
    except BaseException as error:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            draft.unlink()
        with suppress(OSError):
            for folder in new_folders:
                folder.rmdir()  # only if nothing else was written
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            reason, remedy = os.strerror(error.errno), "make room, or write elsewhere"
            raise OSError(error.errno, f"{path} was not written: {reason}; {remedy}") from None
        raise


def finish_replacing(folder: Path) -> None:
    """Move in the files that wait in `folder`. Readers do too, in case a writer was killed."""
    incoming = folder / _INCOMING
    if incoming.is_dir():
        for file in sorted(incoming.iterdir()):
            _move(file, folder / file.name)
        incoming.rmdir()


def write_bytes(path: Path, data: bytes, overwrite: bool = True) -> None:
    """Write `data` atomically."""
    with replacing(path, overwrite) as draft:
        draft.write_bytes(data)


def write_text(path: Path, text: str, overwrite: bool = True) -> None:
    """Write `text` atomically, in UTF-8 and with its line ends as they are."""
    write_bytes(path, text.encode(), overwrite)


def _move(draft: Path, path: Path) -> None:
    if path.is_file():
        before = path.stat()
        if hasattr(os, "chown"):
            with suppress(OSError):  # not everyone may give a file away
                os.chown(draft, before.st_uid, before.st_gid)
        shutil.copymode(path, draft)
    os.replace(draft, path)
