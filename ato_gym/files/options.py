"""What a user can say to settle an ambiguous file."""

from dataclasses import dataclass

from ato_gym.validation import one_of

PERIODS = ("day", "workday", "week")
_CHOICES = {"period": PERIODS, "decimal": (".", ","), "dates": ("dmy", "mdy")}


@dataclass(frozen=True)
class Options:
    period: str | None = None
    decimal: str | None = None
    dates: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
