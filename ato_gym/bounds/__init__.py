"""Lower bounds on the long-run cost of any policy, under periodic and continuous review alike.

All start from one identity. With Q = A·backlog − on hand, the cost at any instant is
c·backlog − h·Q, which is at least φ(Q) − h·Q by the backlog LP. docs/bounds.md has the proofs.
"""

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.duality import dual
from ato_gym.bounds.multi_stage import multistage
from ato_gym.bounds.ranking import tightest
from ato_gym.bounds.splitting import split
from ato_gym.bounds.two_stage import c_star

__all__ = ["Bound", "c_star", "dual", "multistage", "split", "tightest"]
