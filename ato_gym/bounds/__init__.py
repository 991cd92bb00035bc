"""Lower bounds on the long-run cost of any policy, under periodic and continuous review alike.

All start from one identity. With Q = A·backlog − on hand, the cost at any instant is
c·backlog − h·Q, which is at least φ(Q) − h·Q by the backlog LP. docs/explanation has the proofs.

| module | holds |
|---|---|
| `two_stage`, `multi_stage`, `splitting`, `duality` | a `Method` each, for the four bounds below |
| `itemwise` | the bound item by item, which counts all that lies beyond the paper's model |
| `exact` | the optimum itself, for small systems |
| `ranking` | the table of methods, and the choice among them |
| `bound` | `Bound`, and what a method declares |
| `relaxations` | simpler systems that cost no more |
| `program`, `enumeration` | a system as a stochastic program, and the outcomes of its demand |
| `drawing` | samples of that demand |
| `serial` | the recursion that solves a program with one row of `A` |
| `digits` | what double precision allows |
"""

from __future__ import annotations

from ato_gym.bounds import exact, multi_stage, splitting, two_stage
from ato_gym.bounds.bound import Bound, Sampling
from ato_gym.bounds.exact import Optimum
from ato_gym.bounds.ranking import dual_of, tightest_of
from ato_gym.loading import SystemLike, as_system

__all__ = ["Bound", "c_star", "dual", "multistage", "optimum", "split", "tightest"]


def c_star(system: SystemLike, *, seed: int = 0) -> Bound:
    """The paper's bound C*, for which every lead time is cut to the shortest.

    It is the minimum of (4), (5) and (9), and `.levels` is the minimiser.

    It is exact where demand can be enumerated. Otherwise `.error` covers both the noise and the
    bias of a sampled minimum. Products with no demand, and parts that only they use, are left out.
    """
    return two_stage.METHOD(as_system(system), Sampling.checked(None, seed))


def dual(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The bound from random prices, for a system of any size.

    If the system has one product and no features, this bound equals the optimum.

    It is sampled. Every eight `iterations` give one more independent sample, and so a narrower
    interval. Under a season, regimes, order days or delays, it is the better of the plain system's,
    where that holds, and the bound item by item at random prices.
    """
    return dual_of(as_system(system), Sampling.checked(iterations, seed))


def multistage(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The least cost at one instant, if each order could be chosen for that instant alone.

    `.method` says how it was found. `iterations` sets the effort where it has to be sampled.
    A system that is too large is refused with a `ValueError`.
    """
    return multi_stage.METHOD(as_system(system), Sampling.checked(iterations, seed))


def optimum(system: SystemLike) -> Optimum:
    """The least cost of any policy under periodic review, by value iteration on all cores.

    The result is a `Bound` whose `.value` is the lower end and whose `.upper` is the cost of the
    policy `optimal`. `.is_proven` says whether the lower end is a proven bound, and `.is_tight`
    whether the two lie within 0.1%. A system that is too large is refused at once, with a
    `ValueError` that gives its size and says what would shrink it. Hidden regimes are refused too.
    """
    return exact.optimum_of(as_system(system))


def split(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The bound from sharing out the backlog costs among sets of components.

    Each distinct row of the bill of materials is first solved as a system with one product.
    The costliest rows are then solved in small groups by the multistage program, for `iterations`
    where that is sampled. `.levels` are those of the one-product systems.
    """
    return splitting.METHOD(as_system(system), Sampling.checked(iterations, seed))


def tightest(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The best of all bounds that apply to the system, ranked by value less error.

    Where `optimum` takes a moment and its lower end is proven, that is the result.
    By default, a method that has no prospect of winning is left out. With `iterations`, which is
    the effort for each sampled one, all are tried. One seed and one effort give one answer, however
    fast the machine is.
    """
    return tightest_of(as_system(system), Sampling.checked(iterations, seed))
