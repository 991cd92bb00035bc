"""`agents.Differentiable`. torch is loaded only when one is made."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.utils import seeding

from ato_gym.envs.parts import adjoint
from ato_gym.envs.parts.adjoint import NOT_DIFFERENTIABLE
from ato_gym.envs.parts.encoding import PartsEncoding
from ato_gym.envs.parts.episodes import check_holds, longest_span, usual_steps
from ato_gym.envs.parts.sources import Source, Systems
from ato_gym.envs.parts.view import View
from ato_gym.model.system import System
from ato_gym.runtime.optional import require
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array, count

if TYPE_CHECKING:
    from torch import Tensor

Observation = dict[str, "Tensor"]
# A rollout lasts so many `longest_span`s, and at least so many periods.
_ROLLOUT_SPANS, _LEAST_PERIODS = 4, 32
_NO_DERIVATIVE = (
    "Differentiable plays {} exactly, but cannot differentiate that: it takes a raised order to "
    "follow its level, and order costs to be fixed. Judge the result with evaluate, or use PPO"
)


class Differentiable:
    """A vector of `ATO-Parts-v0` whose costs torch can differentiate in the actions.

    The steps are the simulator's own under `priority`, so one seed gives the same observations and
    costs as in that vector. The derivatives follow each shortage to the parts that ran out.

    An observation has the environment's keys, as tensors with their rows in place: `components`
    (copies, n, 38), `products` (copies, m, 9), `bom` (copies, n, m), the masks, and with a
    `history` `recent_usage` (copies, n, 3) and `calendar` (copies, 11). A *module* turns one into
    actions (copies, n). Those beyond ±1 are clipped, and get no gradient.

    With `divisible`, units are real numbers and levels are not rounded, so the gradient is exactly
    that of the sampled cost. Without it, rounding passes gradients on unchanged. The other
    arguments are the environment's. `not_differentiable` names the features of the systems met so
    far that have no derivative; each also raises a warning.
    """

    def __init__(
        self,
        system: Systems = "w",
        copies: int = 64,
        *,
        seed: int | None = None,
        reference: Any = None,
        reach: float | None = None,
        divisible: bool = False,
        max_components: int | None = None,
        max_products: int | None = None,
        history: Any = None,
    ) -> None:
        require("torch")
        self.copies, self._divisible = count("copies", copies), divisible
        self._source = Source(
            system, max_components, max_products, history, reach, reference=reference
        )
        self.not_differentiable: tuple[str, ...] = ()
        self._streams = stream_keys(seeding.np_random(seed)[0], self.copies)
        self.reset()

    @property
    def systems(self) -> list[System]:
        """Each copy's system, until the next reset."""
        return [view.system for view in self._simulator.views]

    def reset(self) -> Observation:
        """Draw each copy's system, and start it in a steady state of its reference."""
        return self._restart(None)

    def _restart(self, stretch: int | None) -> Observation:
        import torch

        views = {k: self._view_for(stream) for k, stream in enumerate(self._streams)}
        for view in views.values():
            view.system.check_handled(adjoint.HANDLES, "Differentiable", "use ATO-Parts-v0")
        self._note_features({name for view in views.values() for name in view.system.features})
        # A new simulator, since gradients may yet be asked of the old one's steps.
        simulator = self._source.simulator(self.copies, divisible=self._divisible)
        simulator.streams[:] = self._streams
        simulator.restart(views, stretch)
        self._simulator, self._streams = simulator, simulator.streams
        names = ("bom", "component_mask", "product_mask")
        self._fixed = {name: torch.tensor(getattr(simulator, name)).float() for name in names}
        return self.detach()

    def detach(self) -> Observation:
        """The present observation. Later gradients stop here, and what came before is let go."""
        import torch

        from ato_gym.agents.training.autograd import TapedSimulator

        self._taped = TapedSimulator(self._simulator)
        return self._observation(*map(torch.from_numpy, self._simulator.observe()))

    def step(self, actions: Any) -> tuple[Observation, Tensor]:
        """The next observation, and the costs (copies,), which are minus the rewards.

        `actions` (copies, n) that are no tensor count as constants.
        """
        import torch

        if self._simulator.periods_left.min() <= 0:
            raise ValueError("a copy's history has run out; call reset, or use rollout, which does")
        if not torch.is_tensor(actions):
            actions = torch.from_numpy(np.array(actions, float))
        moves = self._moves(actions)
        if moves.shape != self._simulator.component_mask.shape or moves.isnan().any():
            raise ValueError(
                f"the actions have the shape {tuple(moves.shape)} and {int(moves.isnan().sum())} "
                "NaNs; give numbers from -1 to 1 of the shape "
                f"{self._simulator.component_mask.shape}"
            )
        components, products, costs = self._taped.step(moves)
        return self._observation(components, products), costs

    def rollout(
        self, module: Callable[[Observation], Tensor], periods: int | None = None
    ) -> Tensor:
        """Go on from the present state, and give the costs (periods, copies).

        An order's effect shows a lead time later, so the default is four of the longest.
        If a history would run out for any copy, all first start on new stretches.
        """
        import torch

        history = self._source.history
        if periods is None:
            longest = max(map(longest_span, set(self.systems)))
            periods = max(_LEAST_PERIODS, _ROLLOUT_SPANS * longest)
            if history is not None:
                periods = min(periods, usual_steps(self.systems[0], history))
        periods = count("periods", periods)
        if history is not None and self._simulator.periods_left.min() < periods:
            check_holds(history, periods, "periods")
            self._restart(periods)
        observation, costs = self.detach(), []
        for _ in range(periods):
            observation, cost = self.step(module(observation))
            costs.append(cost)
        return torch.stack(costs)

    def policy(self, module: Callable[[Observation], Tensor]) -> ModuleAgent:
        """The module as an agent for `evaluate`, `compare` and `benchmark`."""
        return ModuleAgent(module, replace(self._source.encoding, grows=True))

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes on from the present state, as after `detach`."""
        return vars(self) | {"_taped": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # `_streams` is a view, which copying has made an array of its own.
        self._streams = self._simulator.streams
        self.detach()

    def _view_for(self, stream: np.uint64) -> View:
        return self._source.draw(stream)

    def _moves(self, actions: Any) -> Any:
        return self._source.encoding.reach * actions.double().clip(-1, 1)

    def _observation(self, components: Any, products: Any) -> Observation:
        import torch

        context = {name: torch.from_numpy(rows) for name, rows in self._simulator.context().items()}
        return {"components": components, "products": products, **self._fixed, **context}

    def _note_features(self, features: set[str]) -> None:
        new = [name for name in NOT_DIFFERENTIABLE if name in features - {*self.not_differentiable}]
        if new:
            self.not_differentiable += tuple(new)
            warnings.warn(_NO_DERIVATIVE.format(" and ".join(new)), stacklevel=5)


class ModuleAgent:
    """A module as an agent. A system larger than those in training reaches it with more rows."""

    def __init__(self, module: Callable[[Observation], Tensor], encoding: PartsEncoding) -> None:
        self.module, self.encoding = module, encoding

    def predict(self, observations: Observation, **_: Any) -> tuple[Array, None]:
        """The module's actions for flat observations, in Stable-Baselines3's form."""
        import torch

        (copies, n), m = observations["component_mask"].shape, observations["product_mask"].shape[1]
        shapes = {
            "components": (n, -1),
            "products": (m, -1),
            "bom": (n, m),
            "recent_usage": (n, -1),
        }
        tensors = {
            name: torch.as_tensor(rows).float().reshape(copies, *shapes.get(name, [-1]))
            for name, rows in observations.items()
        }
        with torch.no_grad():
            return self.module(tensors).numpy(), None
