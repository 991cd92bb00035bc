"""The demand laws. Each states itself as `Baskets`, and everything else is computed from those."""

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.compound import CompoundPoisson
from ato_gym.model.demand.discrete import Discrete
from ato_gym.model.demand.geometric import GeometricPoisson
from ato_gym.model.demand.law import Demand
from ato_gym.model.demand.poisson import Poisson
from ato_gym.model.demand.seasonal import Seasonal

__all__ = [
    "LAWS",
    "Baskets",
    "CompoundPoisson",
    "Demand",
    "Discrete",
    "GeometricPoisson",
    "Poisson",
    "Seasonal",
]

# The steady laws that files can name.
LAWS: dict[str, type[Demand]] = {
    "Poisson": Poisson,
    "GeometricPoisson": GeometricPoisson,
    "CompoundPoisson": CompoundPoisson,
    "Discrete": Discrete,
}
