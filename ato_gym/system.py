"""What is being managed: a bill of materials with its lead times, costs and demand."""

import warnings
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym import validation
from ato_gym.demand import Demand, GeometricPoisson
from ato_gym.derived import Store, store_for
from ato_gym.validation import Array, frozen, nearest, numbers, refuse

_FIELDS = (
    "bom",
    "lead_times",
    "holding_costs",
    "backlog_costs",
    "demand",
    "components",
    "products",
)


class System:
    """An assemble-to-order system of `n` components and `m` products. Immutable.

    | argument | shape | meaning |
    |---|---|---|
    | `bom` | (n, m) | whole units of each component in each product: `A` |
    | `lead_times` | (n,) | positive; periodic review needs whole periods |
    | `holding_costs` | (n,) | per unit on hand and period: `h` |
    | `backlog_costs` | (m,) | per unit waiting and period: `b` |
    | `demand` | | `Poisson`, `GeometricPoisson`, `CompoundPoisson` or `Discrete` |
    | `components`, `products` | (n,), (m,) | optional names |
    """

    bom: Array
    lead_times: Array
    holding_costs: Array
    backlog_costs: Array
    demand: Demand
    components: tuple[str, ...]
    products: tuple[str, ...]

    def __init__(
        self,
        bom: ArrayLike,
        lead_times: ArrayLike,
        holding_costs: ArrayLike,
        backlog_costs: ArrayLike,
        demand: Demand,
        components: Sequence[str] | None = None,
        products: Sequence[str] | None = None,
    ) -> None:
        table = numbers("bom", bom, 2, whole=True, most=validation.MAX_DEMAND)
        check_size(*table.shape)
        parts = _names("components", components, table.shape[0], "C")
        goods = _names("products", products, table.shape[1], "P")
        leads = numbers("lead_times", lead_times, 1, most=validation.MAX_LEAD_TIME, labels=parts)
        refuse("lead_times", leads, leads < 1e-6, "it must be positive, at least 1e-6", parts)
        whole = np.allclose(leads, np.round(leads), rtol=1e-12, atol=0)
        most = validation.MAX_COST
        self.__setstate__(
            {
                "bom": table,
                "lead_times": nearest(leads) if whole else leads,
                "holding_costs": numbers(
                    "holding_costs", holding_costs, 1, most=most, labels=parts
                ),
                "backlog_costs": numbers(
                    "backlog_costs", backlog_costs, 1, most=most, labels=goods
                ),
                "demand": demand,
                "components": parts,
                "products": goods,
            }
        )
        self._check_demand()
        self._check_optimum()

    def replace(self, **changes: Any) -> "System":
        """A copy with some arguments changed, validated anew."""
        for name in changes:
            validation.one_of("System argument", name, _FIELDS)
        arguments = self.__getstate__()
        if "bom" in changes:
            shape = numbers("bom", changes["bom"], 2).shape
            for name, size in zip(("components", "products"), shape, strict=True):
                if len(arguments[name]) != size:
                    arguments[name] = None
        with warnings.catch_warnings():
            if "demand" not in changes:
                warnings.simplefilter("ignore")
            return System(**(arguments | changes))

    def with_period(self, length: float) -> "System":
        """The same system, with `length` old periods as its period; scores are per new period.

        Lead times are rounded to whole new periods, at least one, with a warning if that
        changes any.
        """
        length = validation.positive("length", length)
        exact = self.lead_times / length
        rounded = np.maximum(nearest(exact), 1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            restated = self.replace(
                lead_times=rounded,
                holding_costs=self.holding_costs * length,
                backlog_costs=self.backlog_costs * length,
                demand=self.demand._scaled(length),
            )
        changed = np.flatnonzero(~np.isclose(exact, rounded, rtol=1e-9, atol=0))
        if len(changed):
            moves = [f"{self.components[j]} {exact[j]:g} to {rounded[j]}" for j in changed]
            warnings.warn(f"lead times rounded to whole periods: {_some(moves)}", stacklevel=2)
        return restated

    @cached_property
    def _c(self) -> Array:
        """`c = b + Aᵀh`: what a waiting unit costs, with the components that it leaves in stock."""
        return frozen(self.backlog_costs + self.holding_costs @ self.bom)

    @cached_property
    def _usage(self) -> Array:
        """Each component's mean usage per period."""
        return frozen(self.bom @ self.demand.mean)

    @cached_property
    def _usage_sd(self) -> Array:
        """The standard deviation of each component's usage per period."""
        variance = (self.demand._baskets.times_covariance(self.bom) * self.bom).sum(axis=1)
        return frozen(np.sqrt(np.maximum(variance, 0)))

    @property
    def _whole_periods(self) -> bool:
        return self.lead_times.dtype.kind == "i"

    def _check_demand(self) -> None:
        demand = self.demand
        if not isinstance(demand, Demand):
            raise ValueError(f"demand is {demand!r:.60}; give a law, such as Poisson([2, 3])")
        if len(demand.mean) != len(self.products):
            raise ValueError(
                f"demand is for {len(demand.mean)} products and bom has {len(self.products)} "
                "columns; rows of bom are components and columns are products"
            )
        if not demand.mean.any():
            raise ValueError("demand is 0 for every product; at least one must sell")
        remedy = f"the limit is {validation.MAX_USAGE:g} a period, so count in larger units"
        refuse("usage", self._usage, self._usage > validation.MAX_USAGE, remedy, self.components)
        if not demand._baskets.poisson and not self._whole_periods:
            remedy = "Discrete demand is the law of one period, so it needs whole lead times"
            refuse("lead_times", self.lead_times, self.lead_times % 1 > 0, remedy, self.components)
        if isinstance(demand, GeometricPoisson):
            raised = [self.products[i] for i in np.flatnonzero(demand.sd**2 < 0.999 * demand.mean)]
            if raised:
                warnings.warn(
                    "compound Poisson demand cannot be steadier than Poisson, so the variance "
                    f"was raised to the mean for {_some(raised, 20)}",
                    stacklevel=3,
                )

    def _check_optimum(self) -> None:
        for i in np.flatnonzero(~self.bom.any(axis=0)):
            raise ValueError(
                f"product {self.products[i]} has no component; give it one in bom, or leave it out"
            )
        free = (self.holding_costs == 0) & (self._usage > 0) & self.demand._baskets.poisson
        remedy = "with a zero cost there is no finite optimum, so it must be positive"
        refuse("holding_costs", self.holding_costs, free, remedy, self.components)
        free = (self.backlog_costs == 0) & (self.demand.mean > 0)
        refuse("backlog_costs", self.backlog_costs, free, remedy, self.products)

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        values = self.__getstate__().values()
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    @cached_property
    def derived(self) -> Store:
        """Where `per_system` keeps what has been worked out from this system."""
        return store_for(self._key)

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._key == other._key

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in state.items()}
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "System":
        return self  # it cannot change

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a System is immutable; use system.replace({name}=...)")

    def __repr__(self) -> str:
        if self.bom.size > 40:
            return f"<System of {len(self.components)} components, {len(self.products)} products>"
        values = {
            k: v.tolist() if isinstance(v, np.ndarray) else v
            for k, v in self.__getstate__().items()
        }
        return f"System({', '.join(f'{name}={value!r}' for name, value in values.items())})"


def check_is_system(system: Any) -> None:
    if not isinstance(system, System):
        raise ValueError(f"system is {system!r:.60}; give a System, such as ato_gym.load('w')")


def check_size(components: int, products: int) -> None:
    """Refuse a bill of materials past the stated limits. Readers ask before they allocate one."""
    for what, size, limit in (
        ("components", components, validation.MAX_COMPONENTS),
        ("products", products, validation.MAX_PRODUCTS),
        ("components times products", components * products, validation.MAX_BOM_CELLS),
    ):
        if size > limit:
            raise ValueError(
                f"the system has {size:,} {what} and the limit is {limit:,}; "
                "split it into product families"
            )


def _names(what: str, names: Sequence[str] | None, size: int, prefix: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{prefix}{k + 1}" for k in range(size))
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != size:
        raise ValueError(f"{what} is {names!r:.80}; bom calls for a list of {size} names")
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"{what} holds {name!r}; a name must be text that is not empty")
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise ValueError(f"{what} holds {name!r} {times} times; names must differ")
    return tuple(str(name) for name in names)


def _some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
