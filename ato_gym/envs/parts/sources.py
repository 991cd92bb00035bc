"""Where each episode's system comes from: one system, a list, or a sampler; and its demand."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ato_gym.envs.parts.encoding import DEFAULT_REACH, REACH_ON_A_HISTORY, PartsEncoding
from ato_gym.envs.parts.multi_system import MultiSystemSimulator
from ato_gym.envs.parts.view import View
from ato_gym.envs.specs import history_from_json, system_from_json
from ato_gym.loading import SystemLike
from ato_gym.model.demand import Regimes
from ato_gym.model.system import System
from ato_gym.validation import count

Systems = SystemLike | Sequence[SystemLike] | Callable[[np.random.Generator], SystemLike]

# Where its sizes are not given, a sampler's are the largest among so many draws.
_TRIAL_DRAWS = 100
# A sampler that exceeds the sizes so many times in a row is taken never to fit them.
_MOST_REDRAWS = 100


class Source:
    """Draws a system from a copy's stream, so the draw depends on the seed and on no action.

    A sampler's system that does not fit the padding is drawn again. `options` are those of
    `PartsEncoding`.
    """

    def __init__(
        self,
        systems: Systems,
        most_components: int | None,
        most_products: int | None,
        history: Any,
        reach: float | None,
        **options: Any,
    ) -> None:
        self._sampler = systems if callable(systems) else None
        listed: Any = systems if isinstance(systems, list | tuple | range) else [systems]
        if not listed:
            raise ValueError("system is an empty list; give at least one")
        known = [] if self._sampler else [system_from_json(each) for each in listed]
        examples = known
        if self._sampler and None in (most_components, most_products):
            rng = np.random.default_rng(0)
            examples = [system_from_json(self._sampler(rng)) for _ in range(_TRIAL_DRAWS)]
        n, m = np.max([each.bom.shape for each in examples] or [(0, 0)], axis=0).tolist()
        n = n if most_components is None else count("max_components", most_components)
        m = m if most_products is None else count("max_products", most_products)
        self.has_regimes = any(isinstance(each.demand, Regimes) for each in examples)
        self.history = None if history is None else history_from_json(history)
        if self.history is None:
            shows_recent, timeline = any(each.demand.is_hidden for each in examples), None
        else:
            shows_recent, timeline = True, self.history.timeline
            for system in examples:
                self.history.for_products_of(system)  # refuses other products
            if len(examples) == 1:
                self.history.warn_if_unlike(examples[0])
            if len(self.history) < 2:
                raise ValueError(
                    "the history has one period, and a step needs two; give a longer one"
                )
            options["history_ends"] = len(self.history.earlier) + len(self.history)
        if reach is None:
            reach = DEFAULT_REACH if self.history is None else REACH_ON_A_HISTORY
        self.encoding = PartsEncoding(
            (n, m), reach=reach, shows_recent=shows_recent, timeline=timeline, **options
        )
        self._views = [self.encoding.view_of(system) for system in known]
        self._has_warned = False

    @property
    def only_view(self) -> View | None:
        """The view of the one system, if there is only one."""
        return self._views[0] if len(self._views) == 1 else None

    def simulator(self, copies: int, *, divisible: bool = False) -> MultiSystemSimulator:
        """A new one, whose copies have yet to be restarted."""
        sizes, recent = self.encoding.sizes, self.encoding.shows_recent
        return MultiSystemSimulator(
            copies, sizes, divisible=divisible, history=self.history, recent=recent
        )

    def draw(self, stream: np.uint64) -> View:
        """The view of a copy's next system. It uses up none of the copy's `stream`."""
        if self.only_view is not None:
            return self.only_view
        rng = np.random.default_rng(int(stream))
        if self._sampler is None:
            return self._views[rng.integers(len(self._views))]
        for _ in range(_MOST_REDRAWS):
            system = system_from_json(self._sampler(rng))
            if self.encoding.holds(system):
                break
            self._warn_of_redraw(system)
        return self.encoding.view_of(system)

    def _warn_of_redraw(self, system: System) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                "the sampler drew {} components and {} products, and the spaces hold {} and {}, so "
                "such systems are drawn again; to meet them, give larger max_components and "
                "max_products".format(*system.bom.shape, *self.encoding.sizes),
                stacklevel=2,
            )
