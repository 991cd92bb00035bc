"""What every bound returns."""

from dataclasses import dataclass

from ato_gym.intervals import with_error
from ato_gym.validation import Array, frozen


@dataclass(frozen=True, eq=False)
class Bound:
    """No policy costs less than `value` per period, give or take the 95% half-width `error`.

    `error` is 0 if nothing was sampled. `levels` are the minimising levels by component, where the
    bound has them.
    """

    value: float
    error: float
    method: str
    levels: Array | None = None

    def __post_init__(self) -> None:
        if self.levels is not None:
            frozen(self.levels)

    def __repr__(self) -> str:
        return f"Bound({with_error(self.value, self.error)}, {self.method})"
