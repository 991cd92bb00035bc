"""What is being managed: a bill of materials with its lead times, costs and demand."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym import validation
from ato_gym.frames import data_frame
from ato_gym.grids import as_html
from ato_gym.messages import listed
from ato_gym.model import features, item_tables
from ato_gym.model.demand import Demand, GeometricPoisson
from ato_gym.model.demand.law import LONGEST_SHOWN
from ato_gym.model.demand.scaled import Scaled
from ato_gym.model.features import FEATURES, Handled
from ato_gym.model.suppliers import Lots, check_capacities
from ato_gym.runtime.context import having
from ato_gym.runtime.derived import Store, per_system, store_for
from ato_gym.validation import Array, frozen, nearest, numbers, refuse

if TYPE_CHECKING:
    from pandas import DataFrame

_FIELDS = (
    "bom",
    "lead_times",
    "holding_costs",
    "backlog_costs",
    "demand",
    "components",
    "products",
)
ZERO_COST_REMEDY = "with a zero cost there is no finite optimum, so it must be positive"
# A lead time this close to a whole number, relatively, is that number.
_WHOLE = 1e-12
# A variance that is below the mean by less than rounding in a file explains is not worth a note.
_NEARLY_POISSON = 0.999
# A changed copy of a system does not repeat that note. This flag is each thread's own, which a
# filter of warnings is not.
_WAS_NOTED = ContextVar("was_noted", default=False)
# The features that `with_period` can restate: the season, and those that do not count periods.
_IN_ANY_PERIOD: Handled = frozenset(
    {"minimum_orders", "pack_sizes", "order_costs", features.LOST_SALES, features.SEASON}
)


class System:
    """An assemble-to-order system of `n` components and `m` products. Immutable.

    | argument | shape | meaning |
    |---|---|---|
    | `bom` | (n, m) | whole units of each component in each product: `A` |
    | `lead_times` | (n,) | positive; periodic review needs whole periods |
    | `holding_costs` | (n,) | per unit on hand and period: `h` |
    | `backlog_costs` | (m,) | per unit waiting and period: `b` |
    | `demand` | | `Poisson`, `GeometricPoisson`, `CompoundPoisson` or `Discrete`; |
    | | | or `Seasonal` or `Regimes`, which make the rates of the first three change |
    | `components`, `products` | (n,), (m,) | optional names |

    The rest go beyond the paper's model, and are for periodic review. Each takes an entry per item,
    with None for one that lacks the feature, or one entry for all.

    | argument | per | meaning |
    |---|---|---|
    | `order_every` | component | orders are taken only when `time` is a multiple of this |
    | `minimum_orders`, `pack_sizes` | component | an order is raised to this, then to whole packs |
    | `capacities` | component | and then cut to the most whole packs within this |
    | `order_costs` | component | charged for each positive order |
    | `delays` | component | chances of being 0, 1, 2, ... periods late; orders never overtake |
    | `lost_sale_costs` | product | what is left unserved leaves, at this cost a unit and no other |

    `subunits` says how many of each component's units make one of the user's: 4 where `load` met
    0.25 kg. All else here is in the finer unit, and the commands answer in the user's.
    """

    bom: Array
    lead_times: Array
    holding_costs: Array
    backlog_costs: Array
    demand: Demand
    components: tuple[str, ...]
    products: tuple[str, ...]
    order_every: Array
    minimum_orders: Array
    pack_sizes: Array
    capacities: tuple[int | None, ...]
    order_costs: Array
    delays: tuple[tuple[float, ...], ...]
    lost_sale_costs: tuple[float | None, ...]
    subunits: Array
    # The names of the arguments above that are in force, and the demand's own features.
    features: tuple[str, ...]

    def __init__(
        self,
        bom: ArrayLike,
        lead_times: ArrayLike,
        holding_costs: ArrayLike,
        backlog_costs: ArrayLike,
        demand: Demand,
        components: Sequence[str] | None = None,
        products: Sequence[str] | None = None,
        *,
        order_every: Any = None,
        minimum_orders: Any = None,
        pack_sizes: Any = None,
        capacities: Any = None,
        order_costs: Any = None,
        delays: Any = None,
        lost_sale_costs: Any = None,
        subunits: ArrayLike | None = None,
        **other_features: Any,
    ) -> None:
        quantities = numbers("bom", bom, 2, whole=True, most=validation.MAX_DEMAND)
        check_size(*quantities.shape)
        components = _names("components", components, quantities.shape[0], "C")
        products = _names("products", products, quantities.shape[1], "P")
        beyond_the_paper = {
            "order_every": order_every,
            "minimum_orders": minimum_orders,
            "pack_sizes": pack_sizes,
            "capacities": capacities,
            "order_costs": order_costs,
            "delays": delays,
            "lost_sale_costs": lost_sale_costs,
            **other_features,  # any row of `FEATURES` is an argument
        }
        self.__setstate__(
            {
                "bom": quantities,
                "lead_times": _lead_times(lead_times, components),
                "holding_costs": _costs("holding_costs", holding_costs, components),
                "backlog_costs": _costs("backlog_costs", backlog_costs, products),
                "demand": demand,
                "components": components,
                "products": products,
            }
            | features.checked(beyond_the_paper, components, products)
            | _subunits(subunits, components)
        )
        self._check_demand()
        self._check_optimum()
        self._check_features()

    def replace(self, **changes: Any) -> System:
        """A copy with some arguments changed, validated anew."""
        for name in changes:
            validation.one_of("System argument", name, [*_FIELDS, *FEATURES, "subunits"])
        arguments = self.__getstate__()
        if "bom" in changes:
            shape = numbers("bom", changes["bom"], 2).shape
            for name, size in zip(("components", "products"), shape, strict=True):
                if len(arguments[name]) != size:
                    arguments[name] = None
            if arguments["components"] is None:
                arguments["subunits"] = None
        if changes.get("demand", self.demand) is self.demand:
            return _noting_nothing(arguments | changes)
        return System(**(arguments | changes))

    def with_period(self, length: float) -> System:
        """The same system, with `length` old periods as its period; scores are per new period.

        Lead times are rounded to whole new periods, at least one, with a warning if that
        changes any.
        """
        length = validation.positive("length", length)
        for name in self.features_beyond(_IN_ANY_PERIOD):
            raise ValueError(f"{name} cannot be restated in another period; give it afterwards")
        exact = self.lead_times / length
        rounded = np.maximum(nearest(exact), 1)
        changes = {
            "lead_times": rounded,
            "holding_costs": self.holding_costs * length,
            "backlog_costs": self.backlog_costs * length,
            "demand": self.demand.per(length),
        }
        restated = _noting_nothing(self.__getstate__() | changes)
        changed = np.flatnonzero(~np.isclose(exact, rounded, rtol=1e-9, atol=0))
        if len(changed):
            moves = [f"{self.components[j]} {exact[j]:g} to {rounded[j]}" for j in changed]
            warnings.warn(f"lead times rounded to whole periods: {listed(moves, 8)}", stacklevel=2)
        return restated

    def to_pandas(self, table: str = "components") -> DataFrame:
        """The table `components`, `products` or `bom`, with the columns that files have."""
        rows_of = item_tables.TABLES[validation.one_of("table", table, item_tables.TABLES)]
        return data_frame(rows_of(self.__getstate__()))

    def features_beyond(self, handled: Handled) -> list[str]:
        """Those of its features that are not `handled`."""
        return [name for name in self.features if name not in handled]

    def check_handled(self, handled: Handled, by: str, remedy: str) -> None:
        """Refuse by name any feature that the bound, rule or trainer called `by` does not list."""
        if unknown := self.features_beyond(handled):
            raise ValueError(f"{by} does not know of {' or '.join(unknown)}; {remedy}")

    def check_whole_lead_times(self, remedy: str) -> None:
        """Refuse the first lead time that is not a whole number of periods."""
        refuse("lead_times", self.lead_times, self.lead_times % 1 > 0, remedy, self.components)

    @cached_property
    def unit_costs(self) -> Array:
        """`c = b + Aᵀh`: what a waiting unit costs, with the components that it leaves in stock."""
        return frozen(self.shortage_costs + self.holding_costs @ self.bom)

    @cached_property
    def shortage_costs(self) -> Array:
        """What a period charges for a unit that is not served: `b`, or the lost-sale cost."""
        pairs = zip(self.backlog_costs, self.lost_sale_costs, strict=True)
        return frozen(np.array([backlog if lost is None else lost for backlog, lost in pairs]))

    @cached_property
    def loses(self) -> Array:
        """Which products' customers leave if they are not served at once."""
        return frozen(np.array([cost is not None for cost in self.lost_sale_costs]))

    @cached_property
    def in_lost_products(self) -> Array:
        """Which components are needed by a product that `loses` its customers."""
        return frozen(np.asarray(self.bom[:, self.loses].any(axis=1)))

    @cached_property
    def waiting_usage(self) -> Array:
        """Each component's mean usage per period by the customers who wait."""
        return frozen(self.bom @ (self.demand.mean * ~self.loses))

    @cached_property
    def lots(self) -> Lots:
        """The order sizes that each component's supplier takes."""
        return Lots.of(self.minimum_orders, self.pack_sizes, self.capacities)

    @cached_property
    def economic_lots(self) -> Array:
        """The economic order quantities √(2Ku/h), or 0 for a part that is free to hold."""
        holding = np.where(self.holding_costs > 0, self.holding_costs, np.inf)
        lots = np.sqrt(2 * self.order_costs * self.mean_usage / holding)
        return frozen(np.minimum(lots, validation.MAX_USAGE))

    @cached_property
    def longest_delays(self) -> Array:
        """The most periods by which each component's order can be late."""
        return frozen(np.array([len(chances) - 1 for chances in self.delays]))

    @cached_property
    def cycle(self) -> int:
        """After so many periods, the season and all order days repeat together."""
        return math.lcm(self.demand.cycle, *set(self.order_every.tolist()))

    @property
    def revealed(self) -> System:
        """The same system with any hidden regime seen."""
        return _revealed(self) if self.demand.is_hidden else self

    @cached_property
    def sells(self) -> Array:
        """Which products have any demand."""
        return frozen(self.demand.mean > 0)

    @cached_property
    def mean_usage(self) -> Array:
        """`u = Aμ`: each component's mean usage per period."""
        return frozen(self.bom @ self.demand.mean)

    @cached_property
    def usage_sd(self) -> Array:
        """`σ`: the standard deviation of each component's usage in a period at average rates."""
        return frozen(self.demand.baskets.sd_of(self.bom))

    @cached_property
    def long_run_variance(self) -> Array:
        """About the variance per period of each component's usage over a long time.

        Regimes add the variance of their mean usages, times twice the chain's memory.
        """
        demand = self.demand.revealed
        if not demand.has_regimes:
            return frozen(self.usage_sd**2)
        between = demand.chain.stationary @ (demand.surplus @ self.bom.T) ** 2
        return frozen(self.usage_sd**2 + 2 * demand.chain.memory * between)

    @cached_property
    def lead_time_usage(self) -> Array:
        """`u·L`: each component's mean usage over its lead time."""
        return frozen(self.mean_usage * self.lead_times)

    @cached_property
    def lead_time_sd(self) -> Array:
        """`σ√L`: the standard deviation of each component's usage over its lead time."""
        return frozen(self.usage_sd * np.sqrt(self.lead_times))

    def coming_surplus(self, periods: Any, which: Any = slice(None)) -> Array:
        """By how much each component's mean usage in its next `periods` exceeds the average.

        The answer is (phases, components), by the present phase, for the components in `which`.
        """
        return self.demand.coming_surplus(self.bom[which], nearest(periods))

    @property
    def has_order_terms(self) -> Array:
        """By component: whether it has a minimum, a pack, a capacity or an order cost."""
        return (self.lots.least > 1) | self.lots.is_limited | (self.order_costs > 0)

    @cached_property
    def components_in_use(self) -> Array:
        """The indices of the components that a selling product needs."""
        return frozen(np.flatnonzero(self.mean_usage > 0))

    @property
    def has_whole_lead_times(self) -> bool:
        """Whether every lead time is a whole number of periods, as periodic review needs."""
        return self.lead_times.dtype.kind == "i"

    @cached_property
    def derived(self) -> Store:
        """Where `per_system` keeps what has been worked out from this system."""
        return store_for(self.definition)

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
        usage = self.mean_usage
        refuse("usage", usage, usage > validation.MAX_USAGE, remedy, self.components)
        if not demand.baskets.poisson:
            remedy = "Discrete demand is the law of one period, so it needs whole lead times"
            self.check_whole_lead_times(remedy)
        demand = demand.law if isinstance(demand, Scaled) else demand
        if isinstance(demand, GeometricPoisson) and not _WAS_NOTED.get():
            too_steady = demand.sd**2 < _NEARLY_POISSON * demand.mean
            raised = [self.products[i] for i in np.flatnonzero(too_steady)]
            if raised:
                warnings.warn(
                    "compound Poisson demand cannot be steadier than Poisson, so the variance "
                    f"was raised to the mean for {listed(raised, 20)}",
                    stacklevel=3,
                )

    def _check_optimum(self) -> None:
        for i in np.flatnonzero(~self.bom.any(axis=0)):
            raise ValueError(
                f"product {self.products[i]} has no component; give it one in bom, or leave it out"
            )
        components, products = items_without_cost(
            self.bom, self.holding_costs, self.shortage_costs, self.demand
        )
        refuse("holding_costs", self.holding_costs, components, ZERO_COST_REMEDY, self.components)
        refuse("backlog_costs", self.backlog_costs, products, ZERO_COST_REMEDY, self.products)

    def _check_features(self) -> None:
        if not self.features:
            return
        remedy = f"a system with {self.features[0]} is for periodic review, and needs whole periods"
        self.check_whole_lead_times(remedy)

        def complain(j: int, message: str) -> None:
            place = f"capacities[{j}] ({self.components[j]})"
            raise ValueError(f"{place} is {self.capacities[j]:,}; {message}")

        check_capacities(self.lots, self.order_every, self.waiting_usage, complain)

    @cached_property
    def definition(self) -> tuple[Any, ...]:
        """What equal systems have in common."""
        values = self.__getstate__().values()
        return *(v.tobytes() if isinstance(v, np.ndarray) else v for v in values), self.features

    @cached_property
    def _hash(self) -> int:
        return hash(self.definition)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self.definition == other.definition

    def __getstate__(self) -> dict[str, Any]:
        given = [name for name in self.features if name in FEATURES]
        if (self.subunits > 1).any():
            given.append("subunits")
        return {name: getattr(self, name) for name in (*_FIELDS, *given)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        in_force = [name for name in FEATURES if name in state]
        if isinstance(state["demand"], Demand):  # anything else is about to be refused
            in_force += state["demand"].features
        n, m = state["bom"].shape
        plain = features.defaults(n, m) | {"subunits": np.ones(n, np.int64)}
        whole = plain | state | {"features": tuple(in_force)}
        vars(self).update(
            {k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in whole.items()}
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> System:
        return self  # it cannot change

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a System is immutable; use system.replace({name}=...)")

    def _repr_html_(self) -> str:
        return as_html(item_tables.grids(self.__getstate__()))

    def __repr__(self) -> str:
        if self.bom.size > LONGEST_SHOWN:
            return f"<System of {len(self.components)} components, {len(self.products)} products>"
        values = {
            k: v.tolist() if isinstance(v, np.ndarray) else v
            for k, v in self.__getstate__().items()
        }
        return f"System({', '.join(f'{name}={value!r}' for name, value in values.items())})"


@per_system
def _revealed(system: System) -> System:
    return _noting_nothing(system.__getstate__() | {"demand": system.demand.revealed})


def _noting_nothing(arguments: dict[str, Any]) -> System:
    """A system whose demand the user has been told about already."""
    with having(_WAS_NOTED, True):
        return System(**arguments)


def items_without_cost(
    bom: Array, holding_costs: Array, backlog_costs: Array, demand: Demand | None
) -> tuple[Array, Array]:
    """Masks of the components and the products whose cost of 0 leaves no finite optimum.

    A product that waits for free is never served, and a part that is free to hold is stocked
    without end unless demand is bounded. Where `demand` is unknown, every product is taken to sell.
    """
    sells = np.ones(len(backlog_costs), bool) if demand is None else demand.mean > 0
    is_unbounded = demand is None or demand.baskets.poisson
    return (holding_costs == 0) & (bom @ sells > 0) & is_unbounded, (backlog_costs == 0) & sells


def longest_lead_times(system: System) -> Array:
    """For each product, the longest lead time among its components."""
    return ((system.bom > 0) * system.lead_times[:, None]).max(axis=0)


def most_at_stake(system: System, count: int) -> tuple[Array, Array]:
    """The `count` components and products to show, where not all fit, in the system's order."""
    stakes = system.holding_costs * system.usage_sd, system.shortage_costs * system.demand.mean
    components, products = (np.sort(np.argsort(-stake, kind="stable")[:count]) for stake in stakes)
    return components, products


def common_cycle(system: System, longest: int) -> int:
    """A multiple of the season, and of as many order cycles as keep it within `longest`."""
    cycle = system.demand.cycle
    for every in np.unique(system.order_every)[::-1].tolist():
        if math.lcm(cycle, every) <= longest:
            cycle = math.lcm(cycle, every)
    return cycle


def check_is_system(system: Any) -> None:
    """Refuse anything but a `System`, where a name or a path is not accepted."""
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


def _lead_times(given: ArrayLike, components: Sequence[str]) -> Array:
    """As integers if all are whole, and as floats otherwise."""
    leads = numbers("lead_times", given, 1, most=validation.MAX_LEAD_TIME, labels=components)
    too_short = leads < validation.MIN_LEAD_TIME
    refuse("lead_times", leads, too_short, "it must be positive, at least 1e-6", components)
    return nearest(leads) if np.allclose(leads, np.round(leads), rtol=_WHOLE, atol=0) else leads


def _costs(name: str, given: ArrayLike, items: Sequence[str]) -> Array:
    return numbers(name, given, 1, most=validation.MAX_COST, labels=items)


def _subunits(given: ArrayLike | None, components: Sequence[str]) -> dict[str, Array]:
    if given is None:
        return {}
    subunits = numbers("subunits", given, 1, whole=True, labels=components)
    refuse("subunits", subunits, subunits == 0, "it must be at least 1", components)
    return {"subunits": subunits}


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
