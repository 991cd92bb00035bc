"""The table of methods, and the choice of the best bound among them."""

from dataclasses import replace

from ato_gym.bounds import duality, itemwise, multi_stage, splitting, two_stage
from ato_gym.bounds.bound import USUAL_SAMPLING, Bound, Method, Sampling, best_of, qualified
from ato_gym.bounds.digits import cost_ratio_obstacle
from ato_gym.bounds.exact import Optimum, quick_optimum
from ato_gym.bounds.itemwise import random_prices
from ato_gym.bounds.relaxations import has_waiting_system, seen_system, waiting_system
from ato_gym.bounds.splitting import lost_sales
from ato_gym.model.features import CHANGING_DEMAND, WAITING_CUSTOMERS, in_words
from ato_gym.model.system import System
from ato_gym.store import stored
from ato_gym.validation import TooLarge

# A method comes after the one that it relaxes. The first is the one that wins on large systems.
METHODS: dict[str, Method] = {
    "dual": duality.METHOD,
    "multistage": multi_stage.METHOD,
    "split": splitting.METHOD,
    "c_star": two_stage.METHOD,
}
# Under changing demand none of those holds, and the bound item by item starts from this.
_NO_BOUND = Bound(0.0, 0.0, "no cost is negative")
# The features under which the usage in a window differs from one instant to the next.
_VARYING_WINDOWS = CHANGING_DEMAND | {"order_every", "delays"}


def tightest_of(system: System, sampling: Sampling = USUAL_SAMPLING) -> Bound:
    """`bounds.tightest`, for a `System`: the best bound, ranked by value less error."""
    check_some_bound_applies(system)
    if system.demand.is_hidden:
        return _if_seen(system, tightest_of(system.revealed, sampling))
    return _or_optimum(system, bound_of_any_size(system, sampling))


def _if_seen(system: System, bound: Bound) -> Bound:
    """The `bound` of a system's `seen_system`, as its own, which is then no optimum."""
    if not system.demand.is_hidden:
        return bound
    return Bound(bound.value, bound.error, qualified(bound.method, "if the regime were seen"))


def with_optimum_if_seen(system: System, bound: Bound, optimum: Optimum | None) -> Bound:
    """The better of a `bound` under hidden regimes, and any proven `optimum` under seen ones."""
    if optimum is None or not optimum.is_proven:
        return bound
    return best_of([bound, _if_seen(system, optimum)])


def _or_optimum(system: System, bound: Bound) -> Bound:
    """The optimum in place of the `bound`, where it is quick and proven."""
    if is_attained_by_rosling(system, bound):
        return bound
    optimum = quick_optimum(system)
    if optimum is None or (not optimum.is_tight and optimum.value < bound.value - bound.error):
        return bound
    # An exact bound can lie between the two ends, and is then the better lower one.
    lower = optimum.value if bound.error else max(optimum.value, bound.value)
    return replace(optimum, value=lower, upper=max(lower, optimum.upper))


def is_attained_by_rosling(system: System, tightest: Bound) -> bool:
    """Whether the `tightest` bound is the optimum, because the system has one product."""
    is_serial = not system.features and system.sells.sum() == 1
    return is_serial and tightest.error == 0 and multi_stage.is_exact(system)


def bound_of_any_size(system: System, sampling: Sampling = USUAL_SAMPLING) -> Bound:
    """The tightest bound but for the optimum."""
    return _with_features(system, sampling) if system.features else _best_method(system, sampling)


@stored
def _with_features(system: System, sampling: Sampling) -> Bound:
    """The best method's bound, with lost customers made to wait, and then raised item by item."""
    if (seen := seen_system(system)) != system:
        return _if_seen(system, bound_of_any_size(seen, sampling))
    if has_waiting_system(system):
        bound = bound_of_any_size(waiting_system(system), sampling)
        method = qualified(bound.method, "if lost customers waited")
        best = Bound(bound.value, bound.error, method)
        if not system.features_beyond(lost_sales.HANDLES):
            best = best_of([best, lost_sales.bound(system)])
    else:
        best = _best_method(system, sampling)
    if system.features_beyond(itemwise.HANDLES):
        return best
    return itemwise.strengthened(system, best, sampling)


def dual_of(system: System, sampling: Sampling) -> Bound:
    """`bounds.dual`, for a `System`. Where windows vary, random prices item by item count that."""
    duality.METHOD._replace(handles=WAITING_CUSTOMERS).check(system)
    if (seen := seen_system(system)) != system:
        return _if_seen(system, dual_of(seen, sampling))
    is_steady = CHANGING_DEMAND.isdisjoint(system.features)
    bounds = [duality.METHOD.compute(system, sampling)] if is_steady else []
    if _VARYING_WINDOWS.intersection(system.features):
        bounds.append(random_prices.bound(system, sampling))
    return best_of(bounds)


def _best_method(system: System, sampling: Sampling) -> Bound:
    bounds: dict[str | None, Bound] = {}
    for name, method in METHODS.items():
        cannot_win = method.relaxes in bounds and bounds[method.relaxes].error == 0
        if cannot_win or method.refusal(system):
            continue
        to_beat = max((bound.value for bound in bounds.values()), default=0.0)
        if sampling.iterations is not None or method.may_beat(system, to_beat):
            bounds[name] = method.compute(system, sampling)
    return best_of(bounds.values()) if bounds else _NO_BOUND


def check_some_bound_applies(system: System) -> None:
    """Say at once why `tightest_of` would refuse the system, if it would."""
    if has_waiting_system(system):
        system = waiting_system(system)
    proven = itemwise.HANDLES.union(*(method.handles for method in METHODS.values()))
    if unknown := system.features_beyond(proven):
        raise TooLarge(f"no bound is proven under {in_words(unknown)}; leave that out for a bound")
    obstacles = [method.refusal(system) for method in METHODS.values()]
    if system.features and not system.features_beyond(itemwise.HANDLES):
        obstacles.append(cost_ratio_obstacle(system))
    if all(obstacles):
        raise TooLarge(obstacles[-1])
