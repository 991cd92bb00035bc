"""What every bound returns, and what `tightest` knows of each method."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ato_gym.grids import Grid, as_html
from ato_gym.intervals import with_error
from ato_gym.messages import listed, some
from ato_gym.model.features import NO_FEATURES, Handled, in_words
from ato_gym.model.system import System
from ato_gym.validation import Array, TooLarge, count, frozen

_LEVELS_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Bound:
    """No policy costs less than `value` per period, give or take the 95% half-width `error`.

    `error` is 0 if nothing was sampled. `levels` are the minimising levels by component, where the
    bound has them. `method` says how it was found, and after a semicolon where it fell back to
    something weaker.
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

    def _repr_html_(self) -> str:
        rows = [["cost per period", with_error(self.value, self.error)]]
        if self.levels is not None:
            rows.append(
                ["levels", listed([f"{level:,.6g}" for level in self.levels], _LEVELS_SHOWN)]
            )
        caption = "No policy costs less than this." + " ± is a 95% half-width." * bool(self.error)
        return as_html([Grid("", caption, ["lower bound", ""], rows)], [f"Method: {self.method}."])


def best_of(bounds: Iterable[Bound]) -> Bound:
    """The highest by value less error, and of equal ones the first."""
    return max(bounds, key=lambda bound: bound.value - bound.error)


def qualified(method: str, words: str) -> str:
    """`method` with these words added before its fall-backs."""
    name, semicolon, fallbacks = method.partition(";")
    return f"{name}, {words}{semicolon}{fallbacks}"


# Where a bound is weaker than its method's name suggests: in what way, and for which component.
Fallbacks = list[tuple[str, str]]


def with_fallbacks(method: str, fallbacks: Fallbacks) -> str:
    """`method`, and a clause for each kind of fall-back that it does not tell of yet."""
    for what in dict(fallbacks):
        if what not in method:
            method += f"; for {some([name for kind, name in fallbacks if kind == what])}, {what}"
    return method


class Sampling(NamedTuple):
    """The effort and the seed for what a bound samples. With None, the bound sets its effort."""

    iterations: int | None = None
    seed: int = 0

    @classmethod
    def checked(cls, iterations: int | None, seed: int) -> Sampling:
        """From a user's arguments, with a `ValueError` for one that is no proper count."""
        given = None if iterations is None else count("iterations", iterations)
        return cls(given, count("seed", seed, 0))


USUAL_SAMPLING = Sampling()


class Method(NamedTuple):
    """A way to find a bound.

    | field | meaning |
    |---|---|
    | `compute` | gives the bound of a system to which the method applies |
    | `obstacle` | says why it does not apply to a system, with a remedy; or "" if it does |
    | `relaxes` | names a method whose exact value this one provably cannot exceed, if any |
    | `may_beat` | says whether it is worth `tightest`'s time, given the best value so far |
    | `handles` | the features under which it is proven |
    """

    compute: Callable[[System, Sampling], Bound]
    obstacle: Callable[[System], str]
    relaxes: str | None = None
    may_beat: Callable[[System, float], bool] = lambda system, value: True
    handles: Handled = NO_FEATURES

    def refusal(self, system: System) -> str:
        """Why it gives no bound for the system, with a remedy; or "" if it gives one."""
        if unknown := system.features_beyond(self.handles):
            return f"that bound does not hold under {in_words(unknown)}; use bounds.tightest"
        return self.obstacle(system)

    def check(self, system: System) -> None:
        """Raise the `refusal`, if there is one."""
        if reason := self.refusal(system):
            raise TooLarge(reason)

    def __call__(self, system: System, sampling: Sampling) -> Bound:
        self.check(system)
        return self.compute(system, sampling)
