"""The demand laws. Each states itself as `Baskets`, and everything else is computed from those.

| module | holds |
|---|---|
| `law` | `Demand`: what every law offers |
| `baskets` | the kinds of order that customers place, with their moments and draws |
| `poisson`, `geometric`, `compound`, `discrete` | the steady laws |
| `seasonal`, `regimes` | a steady law whose rates follow a cycle, or a Markov chain |
| `scaled` | what those two share |
| `chain`, `beliefs` | the regimes' chain, and a grid over the chances of hidden ones |
| `order_lines` | an order history's lines, as a series and as a law |
| `history` | demand period by period, with its dates and its running means |
| `usage`, `modulated` | the exact law of a component's usage over a window, also under regimes |
"""

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.compound import CompoundPoisson
from ato_gym.model.demand.discrete import Discrete
from ato_gym.model.demand.geometric import GeometricPoisson
from ato_gym.model.demand.law import Demand
from ato_gym.model.demand.poisson import Poisson
from ato_gym.model.demand.regimes import Regimes
from ato_gym.model.demand.seasonal import Seasonal

__all__ = [
    "LAWS",
    "Baskets",
    "CompoundPoisson",
    "Demand",
    "Discrete",
    "GeometricPoisson",
    "Poisson",
    "Regimes",
    "Seasonal",
]

# The steady laws that files can name.
LAWS = {law.__name__: law for law in (Poisson, GeometricPoisson, CompoundPoisson, Discrete)}
