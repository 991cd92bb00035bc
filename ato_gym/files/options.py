"""What a user can say to settle an ambiguous file."""

from dataclasses import dataclass, field
from datetime import date

from ato_gym.validation import one_of

PERIODS = ("day", "workday", "week")
_CHOICES = {"period": PERIODS, "decimal": (".", ","), "dates": ("dmy", "mdy", "ymd")}


@dataclass(frozen=True)
class Options:
    """The options of `load`, and `today`.

    Due dates count from `today`, and a line of a bill of materials must be valid on that day.
    """

    period: str | None = None
    decimal: str | None = None
    dates: str | None = None
    cancel_reversals: bool = False
    today: date = field(default_factory=date.today)
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise ValueError(
                    f"unknown encoding {self.encoding!r:.60}; give a name such as cp1250, cp1251, "
                    "shift_jis or gbk"
                ) from None
