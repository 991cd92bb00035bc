"""The systems of `exact-v1`: several parts or products, and small enough for `bounds.optimum`.

A `System`'s arguments are the bill of materials, lead times, holding costs, backlog costs and
demand. To add one, give it an entry below and run `make figures-NAME`, which stores its optimum.
"""

from ato_gym.catalogue.members import Definition
from ato_gym.model.demand import CompoundPoisson, GeometricPoisson, Poisson, Seasonal
from ato_gym.model.system import System

# Bills of materials, with a row for each component and a column for each product.
_ASSEMBLY, _THREE_PARTS, _RATIONING = [[1], [1]], [[1], [1], [1]], [[1, 1]]
_N, _BULK = [[1, 1], [1, 0]], [[2, 1], [1, 0]]
_M, _W = [[1, 1, 0], [1, 0, 1]], [[1, 1], [1, 0], [0, 1]]
_NESTED = [[1, 1, 1], [1, 1, 0], [1, 0, 0]]

# By name: a system, and what it varies.
_Members = dict[str, tuple[System, str]]


def definitions() -> dict[str, Definition]:
    """The members by name."""
    members = _plain() | _under_lots() | _under_other_terms() | _with_lost_sales() | _mixed()
    return {name: Definition(*member) for name, member in members.items()}


def _small_n() -> System:
    return System(_N, [3, 1], [1, 3], [12, 3], Poisson([1, 1]))


def _small_assembly() -> System:
    return System(_ASSEMBLY, [3, 1], [1, 2], [12], Poisson([2]))


def _plain() -> _Members:
    m = System(_M, [1, 2], [2, 1], [20, 4, 3], Poisson([1, 1, 0.5]))
    w = System(_W, [1, 2, 2], [2, 3, 2], [20, 40], Poisson([2, 1]))
    nested = System(_NESTED, [1, 1, 1], [2, 3, 2], [40, 2, 10], Poisson([2, 0.5, 1]))
    rationing = System(_RATIONING, [4], [1], [40, 1], Poisson([1, 2]))
    lumpy = GeometricPoisson([1, 2], [1.5, 2.5])
    paired = CompoundPoisson(1.5, [[1, 0], [0, 1], [1, 1], [0, 3]], [0.3, 0.3, 0.2, 0.2])
    return {
        "small-n": (_small_n(), "shape"),
        "small-m": (m, "shape"),
        "small-w": (w, "shape"),
        "small-nested": (nested, "shape"),
        "small-rationing": (rationing, "shape"),
        "n-lumpy": (System(_N, [1, 2], [3, 3], [40, 10], lumpy), "batch orders"),
        "n-paired": (System(_N, [1, 2], [3, 2], [10, 2], paired), "batch orders"),
    }


def _under_lots() -> _Members:
    n, assembly = _small_n(), _small_assembly()
    packed = System(_ASSEMBLY, [2, 2], [3, 1], [20], Poisson([2]), pack_sizes=[6, 4])
    bulk = System(_BULK, [3, 1], [3, 1], [10, 2], Poisson([1, 2]), pack_sizes=[8, 6])
    packed_w = System(_W, [2, 2, 3], [2, 3, 2], [10, 4], Poisson([1, 1]), pack_sizes=[3, 3, 6])
    m = System(_M, [1, 1], [3, 2], [2, 40, 40], Poisson([1, 2, 2]), minimum_orders=[8, 3])
    costly_m = System(_M, [1, 1], [3, 3], [4, 40, 20], Poisson([1, 0.5, 2]), order_costs=[20, 40])
    w = System(_W, [2, 2, 1], [3, 2, 1], [10, 2], Poisson([0.5, 0.5]), order_costs=[10, 20, 10])
    three = System(_THREE_PARTS, [1, 2, 2], [2, 2, 1], [20], Poisson([2]), order_costs=[20, 5, 10])
    return {
        "n-packs": (n.replace(pack_sizes=[6, 3]), "packs"),
        "assembly-packs": (packed, "packs"),
        "bulk-packs": (bulk, "packs"),
        "small-w-packs": (packed_w, "packs"),
        "n-minimums": (n.replace(minimum_orders=[8, 3]), "minimums"),
        "assembly-minimums": (assembly.replace(minimum_orders=[10, 7]), "minimums"),
        "m-minimums": (m, "minimums"),
        "n-order-costs": (n.replace(order_costs=[20, 8]), "order costs"),
        "assembly-order-costs": (assembly.replace(order_costs=[20, 20]), "order costs"),
        "m-order-costs": (costly_m, "order costs"),
        "small-w-order-costs": (w, "order costs"),
        "three-parts-order-costs": (three, "order costs"),
    }


def _under_other_terms() -> _Members:
    days = System(_N, [1, 2], [1, 1], [20, 4], Poisson([1, 1]), order_every=[4, 2])
    limited = System(_ASSEMBLY, [3, 3], [3, 2], [5], Poisson([2]), capacities=[3, 5])
    late = System(_N, [1, 3], [1, 2], [10, 2], Poisson([1, 0.5]), delays=[[0.5, 0.5], None])
    seasonal = System(_N, [2, 1], [3, 3], [10, 2], Seasonal(Poisson([0.5, 0.5]), [1.5, 0.5]))
    return {
        "n-order-days": (days, "order days"),
        "assembly-capacity": (limited, "capacity"),
        "n-delays": (late, "delays"),
        "n-season": (seasonal, "season"),
    }


def _with_lost_sales() -> _Members:
    n = _small_n()
    assembly = _small_assembly().replace(backlog_costs=[0], lost_sale_costs=[15])
    m = System(_M, [3, 1], [3, 1], [0, 0, 0], Poisson([0.5, 1, 1]), lost_sale_costs=[10, 16, 12])
    w = System(_W, [3, 2, 1], [3, 2, 2], [0, 0], Poisson([1, 0.5]), lost_sale_costs=[20, 12])
    return {
        "n-lost": (n.replace(backlog_costs=[0, 0], lost_sale_costs=[40, 10]), "lost sales"),
        "n-mixed": (n.replace(backlog_costs=[12, 0], lost_sale_costs=[None, 10]), "lost sales"),
        "assembly-lost": (assembly, "lost sales"),
        "m-lost": (m, "lost sales"),
        "small-w-lost": (w, "lost sales"),
    }


def _mixed() -> _Members:
    peaked = Seasonal(Poisson([3]), [0.25, 0.25, 1, 2.5])
    assembly = System(_ASSEMBLY, [1, 3], [1, 1], [0], peaked, lost_sale_costs=[9])
    trade = System(_N, [3, 3], [2, 3], [10, 4], Poisson([0.5, 0.5])).replace(
        minimum_orders=[10, 3], order_every=[1, 2], delays=[[0.5, 0.5], None]
    )
    seasonal = Seasonal(Poisson([0.5, 1]), [0.5, 1, 2, 0.5])
    everything = System(_N, [1, 1], [2, 3], [4, 0], seasonal, lost_sale_costs=[None, 7]).replace(
        order_costs=[40, 5],
        pack_sizes=[8, 3],
        order_every=[4, 4],
        delays=[[0.7, 0.3], None],
        capacities=[16, 6],
    )
    return {
        "assembly-season-lost": (assembly, "several features"),
        "n-trade": (trade, "several features"),
        "n-everything": (everything, "several features"),
    }
