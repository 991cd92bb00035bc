"""Everything that is wrong with a user's files, gathered so that it can be told at once."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from ato_gym.messages import RoutineNote

# More kinds of problem than anyone mends in one go.
_MOST = 200
# Up to this many rows with one fault get a line each. More get one line and a count.
_FEW = 3
# How many further rows that line names.
_NAMED = 5
# This many examples of a fault are enough to write that line.
EXAMPLES = _NAMED + 1
_ROW = re.compile(r"(.*?), ((?:row|\w+ entry) \d+.*)", re.S)
# What may differ between two messages about one fault: values, and the names that are suggested.
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|-?\d[\d.,e+-]*|; (?:did you mean|use one of).*""")


class FileProblems(ValueError):
    """One line for each problem."""


@dataclass
class _Fault:
    """The first few (place, message) of one kind, and how many there are in all."""

    examples: list[tuple[str, str]] = field(default_factory=list)
    count: int = 0

    def lines(self) -> list[str]:
        if self.count <= _FEW:
            return [f"{place}: {message}" if place else message for place, message in self.examples]
        (place, message), *others = self.examples
        rows = [row[2] for other, _ in others if (row := _ROW.fullmatch(other))]
        more = ", ..." if self.count - 1 > len(rows) else ""
        return [
            f"{place}: {message}. So it is in {self.count:,} rows: this, {', '.join(rows)}{more}"
        ]


class Problems:
    """Collects problems until `stop_if_any` raises them. Many rows with one fault share a line."""

    def __init__(self) -> None:
        self._faults: dict[tuple[str, str], _Fault] = {}

    def __len__(self) -> int:
        return sum(fault.count for fault in self._faults.values())

    def add(self, place: str, message: str, times: int = 1) -> None:
        """Count a problem. With `times`, it stands for so many rows with this fault."""
        example = place.replace("\n", "\\n"), message.replace("\n", "\\n")
        row = _ROW.fullmatch(place)
        kind = (row[1], fault_in(message)) if row else example
        self._count(kind, example, times)
        if len(self._faults) >= _MOST:
            last = "", f"stopped after {_MOST} problems; mend these first"
            self._count(last, last, 1)
            self.stop_if_any()

    @contextmanager
    def catching(self, place: str = "") -> Iterator[None]:
        """Count a `ValueError` as one more problem, and go on after the block."""
        try:
            yield
        except FileProblems:
            raise
        except ValueError as error:
            self.add(place, str(error))

    def note(self, place: str, message: str, *, routine: bool = False) -> None:
        """Say what was decided on the user's behalf. Unless `routine`, it may change the answer."""
        self.note_each([(place, message)], routine=routine)

    def note_each(
        self,
        examples: Sequence[tuple[str, str]],
        count: int | None = None,
        *,
        routine: bool = False,
    ) -> None:
        """Notes (place, message) of one kind. They may be only the first of `count`."""
        fault = _Fault(list(examples[:EXAMPLES]), len(examples) if count is None else count)
        for line in fault.lines():
            warnings.warn(line, RoutineNote if routine else UserWarning, stacklevel=2)

    def stop_if_any(self) -> None:
        """Raise `FileProblems` with all that were found so far."""
        if self._faults:
            lines = (line for fault in self._faults.values() for line in fault.lines())
            raise FileProblems("\n".join(lines))

    def _count(self, kind: tuple[str, str], example: tuple[str, str], times: int) -> None:
        fault = self._faults.setdefault(kind, _Fault())
        if example not in fault.examples:
            fault.count += times
            if len(fault.examples) < EXAMPLES:
                fault.examples.append(example)


def fault_in(message: str) -> str:
    """The message without what is particular to one row."""
    return _PARTICULARS.sub("", message)
