"""The systems of `published-v1`: cases from the literature, restated as ours, with their costs."""

from ato_gym.catalogue.members import (
    BEST_PUBLISHED,
    BOTH_CLOCKS,
    PUBLISHED_OPTIMUM,
    Definition,
    ReferenceCost,
)
from ato_gym.model.demand import Demand, Discrete, Poisson
from ato_gym.model.system import System

# How far a figure that is printed to so many decimals may be off.
_TWO_DECIMALS, _THREE_DECIMALS, _SIX_DECIMALS = 5e-3, 5e-4, 5e-7

# Zipkin's item has a mean demand of 5 and a holding cost of 1. Each table of it goes by demand law
# and lost-sale cost, and has a column for each lead time. Ours are one longer than his, since our
# orders cover exactly a lead time of demand.
_ZIPKIN_MEAN = 5
# Geometric demand is cut here. A larger one has a chance of 1e-12.
_LARGEST_DEMAND = 150

_SHORT_LEAD_TIMES = (2, 3, 4, 5)
_ZIPKIN_OPTIMA = {
    ("poisson", 4): (4.04, 4.40, 4.60, 4.73),
    ("poisson", 9): (5.44, 6.09, 6.53, 6.84),
    ("poisson", 19): (6.68, 7.66, 8.36, 8.89),
    ("poisson", 39): (7.84, 9.11, 10.04, 10.79),
    ("geometric", 4): (9.82, 10.24, 10.47, 10.61),
    ("geometric", 9): (14.51, 15.50, 16.14, 16.58),
    ("geometric", 19): (19.22, 20.89, 22.06, 22.95),
    ("geometric", 39): (23.87, 26.21, 27.96, 29.36),
}

# No optimum is published at these lead times. The costs are those of two learned policies, Deep
# Controlled Learning with 20,000 samples and the network GC-LSN, in their authors' run logs. They
# were simulated, and come with no interval; we take them to be good to this share.
_LONG_LEAD_TIMES, _SIMULATION_ERROR = (7, 9, 11), 1e-3
_LEARNED_COSTS = {
    "DCL": {
        ("poisson", 4): (4.872, 4.951, 5.024),
        ("poisson", 9): (7.229, 7.491, 7.676),
        ("poisson", 19): (9.648, 10.175, 10.574),
        ("poisson", 39): (11.948, 12.811, 13.487),
        ("geometric", 4): (10.753, 10.838, 10.872),
        ("geometric", 9): (17.133, 17.478, 17.708),
        ("geometric", 19): (24.200, 25.074, 25.713),
        ("geometric", 39): (31.458, 33.049, 34.292),
    },
    "GC-LSN": {
        ("poisson", 4): (5.030, 4.949, 4.992),
        ("poisson", 9): (7.257, 7.480, 7.646),
        ("poisson", 19): (9.660, 10.168, 10.549),
        ("poisson", 39): (11.965, 12.803, 13.469),
        ("geometric", 4): (10.756, 10.833, 10.870),
        ("geometric", 9): (17.139, 17.478, 17.705),
        ("geometric", 19): (24.209, 25.073, 25.712),
        ("geometric", 39): (31.473, 33.025, 34.263),
    },
}

# The optimum by mean demand, of one item with h = 1, b = 9 and an order cost of 64.
_ZHENG_FEDERGRUEN = {10: 35.022, 25: 54.262, 50: 70.975, 64: 78.402}

# By row of their Table 1: the echelon holding costs, the backlog cost and the serial optimum.
_SHANG_SONG = {
    1: ([0.25, 0.25, 0.25, 0.25], 9, 12.688),
    9: ([0.25, 2.5, 2.5, 0.25], 9, 53.008),
    17: ([0.25, 0.25, 0.25, 0.25], 99, 16.206),
}
_SHANG_SONG_RATE, _SHANG_SONG_STAGE = 16, 0.25


def definitions() -> dict[str, Definition]:
    """The members by name."""
    return {
        **_lost_sales(),
        **_order_costs(),
        **_shang_song(period=_SHANG_SONG_STAGE),
        **_textbook_examples(),
        **_long_lead_times(),
    }


def other_forms() -> list[Definition]:
    """Shang and Song's cases in their own unit of time. They are recognised, but are no members."""
    return list(_shang_song(period=1).values())


def _lost_sales() -> dict[str, Definition]:
    members, source = {}, "Zipkin 2008"
    for (law, loss), optima in _ZIPKIN_OPTIMA.items():
        for lead, optimum in zip(_SHORT_LEAD_TIMES, optima, strict=True):
            name, system = _zipkin(law, loss, lead)
            cost = ReferenceCost(PUBLISHED_OPTIMUM, optimum, _TWO_DECIMALS, source)
            members[name] = Definition(system, source, cost)
    return members


def _long_lead_times() -> dict[str, Definition]:
    members = {}
    for law, loss in _ZIPKIN_OPTIMA:
        for k, lead in enumerate(_LONG_LEAD_TIMES):
            name, system = _zipkin(law, loss, lead)
            least, policy = min((costs[law, loss][k], by) for by, costs in _LEARNED_COSTS.items())
            error = _SIMULATION_ERROR * least + _THREE_DECIMALS
            source = f"{policy}, in the logs of tarkantemizoz/DynaPlex"
            cost = ReferenceCost(BEST_PUBLISHED, least, error, source)
            members[name] = Definition(system, "DynaPlex's logs", cost)
    return members


def _zipkin(law: str, loss: int, lead: int) -> tuple[str, System]:
    """The name and the system of one of Zipkin's cases."""
    demand = Poisson([_ZIPKIN_MEAN]) if law == "poisson" else _geometric(_ZIPKIN_MEAN)
    family = "zipkin" if law == "poisson" else "zipkin-geometric"
    return f"{family}-{loss}-{lead}", System([[1]], [lead], [1], [0], demand, lost_sale_costs=loss)


def _geometric(mean: int) -> Demand:
    """P(k) = μᵏ / (1 + μ)ᵏ⁺¹. Whole numbers divide to the same digits on any machine."""
    units = range(_LARGEST_DEMAND + 1)
    return Discrete([[k] for k in units], [mean**k / (1 + mean) ** (k + 1) for k in units])


def _order_costs() -> dict[str, Definition]:
    source = "Zheng and Federgruen 1991"
    return {
        f"zheng-federgruen-{mean}": Definition(
            System([[1]], [1], [1], [9], Poisson([mean]), order_costs=64),
            source,
            ReferenceCost(PUBLISHED_OPTIMUM, optimum, _THREE_DECIMALS, source),
        )
        for mean, optimum in _ZHENG_FEDERGRUEN.items()
    }


def _shang_song(period: float) -> dict[str, Definition]:
    """With `period` of their units of time as ours.

    Each component's usage over its lead time keeps its law, so the cost keeps its value.
    """
    members, source = {}, "Shang and Song 2003, less transit"
    leads = [stage * _SHANG_SONG_STAGE / period for stage in (1, 2, 3, 4)]
    for row, (holding, backlog, serial_cost) in _SHANG_SONG.items():
        system = System([[1]] * 4, leads, holding, [backlog], Poisson([_SHANG_SONG_RATE * period]))
        optimum = round(serial_cost - _cost_in_transit(system), 3)
        cost = ReferenceCost(PUBLISHED_OPTIMUM, optimum, _THREE_DECIMALS, source)
        members[f"shang-song-{row}"] = Definition(system, source, cost, BOTH_CLOCKS)
    return members


def _cost_in_transit(system: System) -> float:
    """rate · Σ hⱼ·Lⱼ₋₁: what a serial system pays for goods between its stages, and ours does not.

    Stage j is the component with its echelon holding cost and cumulative lead time (Rosling 1989).
    """
    return float(system.demand.mean[0] * system.holding_costs[1:] @ system.lead_times[:-1])


def _textbook_examples() -> dict[str, Definition]:
    """Examples 6.1, under Poisson demand, and 4.7 of Fundamentals of Supply Chain Theory."""
    serial = System([[1]] * 3, [1, 2, 4], [3, 2, 2], [37.12], Poisson([5]))
    # Their library, stockpyl, gives 72.044, or 42.044 less transit. An exact recursion gives this,
    # and the error takes in both.
    source = "Snyder and Shen, less transit"
    serial_cost = ReferenceCost(PUBLISHED_OPTIMUM, 42.047, 0.003 + _THREE_DECIMALS, source)
    newsvendor = System([[1]], [1], [1], [4], Poisson([6]))
    its_cost = ReferenceCost(PUBLISHED_OPTIMUM, 3.570107, _SIX_DECIMALS, "Snyder and Shen")
    return {
        "snyder-shen": Definition(serial, source, serial_cost, BOTH_CLOCKS),
        "snyder-shen-newsvendor": Definition(newsvendor, its_cost.source, its_cost, BOTH_CLOCKS),
    }
