"""The systems of `exact-v1`: several parts or products, and small enough for `bounds.optimum`.

To add one, give it an entry below and run `make figures-NAME`, which stores its optimum.
"""

from ato_gym.catalogue.members import Definition
from ato_gym.model.demand import Poisson
from ato_gym.model.system import System


def definitions() -> dict[str, Definition]:
    """The members by name."""
    # The arguments are the bill of materials, lead times, holding costs, backlog costs and demand.
    n = System([[1, 1], [1, 0]], [3, 1], [1, 3], [12, 3], Poisson([1, 1]))
    m = System([[1, 1, 0], [1, 0, 1]], [1, 2], [2, 1], [20, 4, 3], Poisson([1, 1, 0.5]))
    assembly = System([[1], [1]], [3, 1], [1, 2], [12], Poisson([2]))
    rationing = System([[1, 1]], [4], [1], [40, 1], Poisson([1, 2]))
    return {
        "small-n": Definition(n, "shape"),
        "small-m": Definition(m, "shape"),
        "small-rationing": Definition(rationing, "shape"),
        "n-packs": Definition(n.replace(pack_sizes=[6, 3]), "packs"),
        "n-minimums": Definition(n.replace(minimum_orders=[8, 3]), "minimums"),
        "n-order-costs": Definition(n.replace(order_costs=[20, 8]), "order costs"),
        "n-lost": Definition(
            n.replace(backlog_costs=[0, 0], lost_sale_costs=[40, 10]), "lost sales"
        ),
        "n-mixed": Definition(
            n.replace(backlog_costs=[12, 0], lost_sale_costs=[None, 10]), "lost sales"
        ),
        "assembly-minimums": Definition(assembly.replace(minimum_orders=[10, 7]), "minimums"),
        "assembly-order-costs": Definition(assembly.replace(order_costs=[20, 20]), "order costs"),
        "assembly-lost": Definition(
            assembly.replace(backlog_costs=[0], lost_sale_costs=[15]), "lost sales"
        ),
    }
