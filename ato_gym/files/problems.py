"""Everything that is wrong with a user's files, gathered so that it can be told at once."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# More problems than anyone mends in one go.
_MOST = 200


class FileProblems(ValueError):
    """One line for each problem."""


class Problems:
    def __init__(self) -> None:
        self._lines: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._lines)

    def add(self, place: str, message: str) -> None:
        self._lines.append(f"{place}: {message}".replace("\n", "\\n"))
        if len(self._lines) >= _MOST:
            self._lines.append(f"stopped after {_MOST} problems; mend these first")
            self.stop_if_any()

    @contextmanager
    def catching(self, place: str = "") -> Iterator[None]:
        """Count a `ValueError` as one more problem, and go on after the block."""
        try:
            yield
        except FileProblems:
            raise
        except ValueError as error:
            self._lines.append(f"{place}: {error}" if place else str(error))

    def note(self, place: str, message: str) -> None:
        """Say what was decided on the user's behalf."""
        warnings.warn(f"{place}: {message}", stacklevel=2)

    def stop_if_any(self) -> None:
        if self._lines:
            raise FileProblems("\n".join(dict.fromkeys(self._lines)))
