"""Demand period by period, as it once came, and the running means that sum up its recent past."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ato_gym.messages import some
from ato_gym.model.demand.law import Demand
from ato_gym.model.demand.order_lines import OrderLines
from ato_gym.model.demand.seasonal import Seasonal
from ato_gym.model.system import System, check_is_system
from ato_gym.model.timeline import Timeline
from ato_gym.validation import MAX_DEMAND, Array, numbers

# *Recent demand* is a running mean for each of these spans: a period's demand d takes the mean x to
# x + (d − x) / span. So the first is the latest demand itself. Saved models rest on these.
RECENT_SPANS = (1, 5, 30)
# A system whose mean demand is this many times a history's, or as much less, is likely not its own.
_SUSPECT_RATIO = 4


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """What `load_history` gives, and describes. To numpy it is its `demand`.

    The second part of a `split` remembers the `earlier` periods, so that its first days have a
    recent past. The first part knows nothing of the second.
    """

    demand: Array
    earlier: Array
    products: tuple[str, ...] | None = None
    timeline: Timeline | None = None
    orders: OrderLines | None = None

    @classmethod
    def of(cls, orders: OrderLines, products: tuple[str, ...], period: str | None) -> History:
        """All whole periods of these orders."""
        series = orders.series()
        return cls(series, series[:0], products, Timeline.of(orders.first, period), orders)

    @classmethod
    def undated(cls, demand: Any) -> History:
        """From a user's array (periods, products)."""
        if isinstance(demand, tuple) and any(isinstance(part, History) for part in demand):
            raise ValueError("history is both parts of a split; give one, as first, rest = ...")
        series = numbers("history", demand, 2, whole=True, most=MAX_DEMAND)
        return cls(series, series[:0])

    @property
    def dates(self) -> Array:
        """Each period's day."""
        if self.timeline is None:
            raise AttributeError("this history is a plain array, and has no dates")
        return self.timeline.days_of(len(self.earlier) + np.arange(len(self)))

    @property
    def with_earlier(self) -> Array:
        """The `earlier` periods, and then the `demand`."""
        return np.vstack([self.earlier, self.demand])

    def split(self, share: float) -> tuple[History, History]:
        """The first `share` of the periods, and the rest. `backtest` cuts there for that `fit`."""
        periods = int(len(self) * share) if isinstance(share, Real) and 0 < share < 1 else 0
        if not periods:
            raise ValueError(
                f"share is {share!r:.40} of {len(self):,} periods, and both parts need at "
                "least one; give a share between 0 and 1, such as 0.7"
            )
        return replace(self, demand=self.demand[:periods].copy()), self.after(periods)

    def after(self, periods: int) -> History:
        """All but so many first periods."""
        earlier = np.vstack([self.earlier, self.demand[:periods]])
        return replace(self, demand=self.demand[periods:].copy(), earlier=earlier)

    def fit(self, system: System) -> System:
        """The system with a demand law that is fitted to these periods alone, as in `backtest`.

        The law that `load` gives is fitted to the whole history, and so knows of the later periods.
        A season is kept.
        """
        check_is_system(system)
        names = self.products or ()
        if self.orders is None or not set(system.products) <= set(names):
            raise ValueError(
                f"the history is not of this system's products, {some(system.products)}; load both "
                "from the same files"
            )
        replace(self, demand=self.orders.series(), earlier=self.earlier[:0]).warn_if_unlike(system)
        periods = range(len(self.earlier), len(self.earlier) + len(self))
        law: Demand = self.orders.only([*map(names.index, system.products)]).law(periods)
        if isinstance(system.demand, Seasonal):
            law = Seasonal.fitted(law, system.demand.factors, periods)
        return system.replace(demand=law)

    def for_products_of(self, system: System) -> History:
        """With the system's columns: by name where it has them all, and else as they stand."""
        if self.products == system.products:
            return self
        names, wanted = self.products or (), system.products
        if set(wanted) <= set(names):
            columns = [names.index(name) for name in wanted]
            demand, earlier = self.demand[:, columns], self.earlier[:, columns]
            return History(demand, earlier, wanted, self.timeline)
        if self.demand.shape[1] != len(wanted) or not set(wanted).isdisjoint(names):
            ours = f" ({some(names)})" if names else ""
            raise ValueError(
                f"the history has {self.demand.shape[1]} products{ours}, and the system "
                f"{len(wanted)} ({some(wanted)}); give a history of the system's products"
            )
        return self

    def warn_if_unlike(self, system: System) -> None:
        """A system does not know its period. But weeks beside days show in the mean demand."""
        ours = self.for_products_of(system).with_earlier.sum(axis=1).mean()
        theirs = system.demand.mean.sum()
        if not ours / _SUSPECT_RATIO < theirs < ours * _SUSPECT_RATIO:
            warnings.warn(
                f"the history has {ours:.3g} units a period, and the system's law {theirs:.3g}; if "
                "they are of other periods or files, load both alike, with the same period=",
                stacklevel=3,
            )

    def __len__(self) -> int:
        return len(self.demand)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, History)
            and (self.products, self.timeline) == (other.products, other.timeline)
            and np.array_equal(self.demand, other.demand)
            and np.array_equal(self.earlier, other.earlier)
        )

    def __hash__(self) -> int:
        return hash((self.products, self.timeline))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.demand, dtype)

    def __repr__(self) -> str:
        size = f"{len(self):,} periods of {self.demand.shape[1]} products"
        if self.timeline is None:
            return f"<History: {size}>"
        size = size.replace("period", self.timeline.period)
        return f"<History: {size}, {self.dates[0]} to {self.dates[-1]}>"


def recent_after(series: Array, mean: Array) -> Array:
    """The recent demand (spans, products) after `series`, if it began at the `mean` before that."""
    kept = 1 - 1 / np.array(RECENT_SPANS)[:, None]
    ages = np.arange(len(series))[::-1]
    return kept ** len(series) * mean + np.einsum("st,tp->sp", (1 - kept) * kept**ages, series)
