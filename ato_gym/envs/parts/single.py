"""`ATO-Parts-v0`."""

from __future__ import annotations

import sys
from typing import Any

import gymnasium as gym
import numpy as np

from ato_gym.envs.parts.base import PartsBase
from ato_gym.envs.parts.encoding import PRIORITY
from ato_gym.envs.parts.sources import Source, Systems
from ato_gym.envs.registration import limit_asked_of_make
from ato_gym.envs.rendering import RENDER_FPS, RENDER_MODES
from ato_gym.model.system import System
from ato_gym.simulation import State
from ato_gym.simulation.streams import stream_keys


class PartsEnv(PartsBase, gym.Env[Any, Any]):
    """Any assemble-to-order system under periodic review, in terms that all systems share.

    The dynamics are those of `ATO-v0`. A component has the mean usage `u` a period, the lead time
    `L`, a *reference* level `Y`, and a *spread* `s`: the standard deviation of the usage that an
    order must cover, plus its usual lot, and at least 1. Its safety stock `S` is `Y` less the mean
    of that usage. The default reference is a newsvendor in closed form, which is close to `iss`.
    It follows a season or regimes, as the two columns `season` do. A hidden regime counts there by
    the chances that the demand so far gives it, and `info["regime"]` is for analysis.

    ## Actions

    An entry `a` from −1 to 1 for each component, which orders up to `Y + reach·s·a`. With
    `allocation="agent"` an entry for each product follows: `a ≥ 0` asks to serve its whole backlog,
    and `a < 0` the share `1 + a`.

    ## Observations

    With `n` and `m` the padded sizes, a `Dict` of flat arrays. Padding is 0, and so is its effect.

    | key | reshape to | holds |
    |---|---|---|
    | `components` | (n, 38) | a row for each component, in the order of `component_columns` |
    | `products` | (m, 9) | a row for each product, in the order of `product_columns` |
    | `bom` | (n, m) | the bill of materials |
    | `component_mask`, `product_mask` | (n,), (m,) | 1 for the rows that are no padding |

    Two more keys come with a `history`. The first also comes if a system has hidden regimes.

    | key | reshape to | holds |
    |---|---|---|
    | `recent_usage` | (n, 3) | running means of usage over 1, 5 and 30 periods, today's included: |
    | | | by how much each exceeds `u`, times the periods that an order covers, over `s` |
    | `calendar` | (11,) | today's weekday as one 1 among seven, Monday first; then the cosine and |
    | | | the sine of how far the month has gone, and of how far the year has |

    Features are cut off at ±12, and logarithms are to base 10. `Q̂(t)` is a component's expected
    balance in `t` periods: what the backlog and the coming mean demand need, less stock and what
    will have come. A *partner* shares a product and has a longer lead time.

    | component column | is |
    |---|---|
    | `partner_1` ... `partner_8` | how many sd less of the next `L` periods' demand a partner |
    | | covers than `Y` does; at least −2, the likeliest to be late first, and 0 for none |
    | `shortage_now` | `(Q̂(0) + S) / s` |
    | `shortage_at_a_third`, `shortage_at_two_thirds` | the same for `L/3` and `2L/3` |
    | `on_hand` | `(stock − u − S) / s` |
    | `position` | `(position + u − Y) / s` |
    | `overdue` | what should have come already, over `s` |
    | `until_order_day` | the periods until the next one, over `order_every`; 0 is today |
    | `season` | by how much the next `L` periods' mean usage exceeds `uL`, over `s` |
    | `lead_time` | `log L` |
    | `variation` | the log of the coefficient of variation of usage over `L` |
    | `coarseness` | `1 / s` |
    | `safety` | `S / s` |
    | `holding_cost` | the log of `h` over what a unit short costs its products on average |
    | `stake` | the log of its rough cost per period over the mean component's |
    | `products` | the log of how many selling products need it |
    | `order_cycle` | `log order_every` |
    | `smallest_order`, `pack` | each less 1, over `s` |
    | `economic_lot` | `√(2·order cost·u/h) / s` |
    | `load` | the share of its capacity that customers who wait use |
    | `delay` | the mean number of periods that orders are overdue, over `L` |
    | `lost_share` | the share of its usage by customers who do not wait |
    | `stranded_1` ... `stranded_8` | its spreads that wait, per unit of that partner's column |

    | product column | is, with `μ` and `σ` for a period's demand and each divisor `σ` at least 1 |
    |---|---|
    | `backlog` | `(backlog − μ) / σ`, the latest demand included |
    | `season` | by how much the next period's mean exceeds the average, over `σ` |
    | `unit_cost` | the log of `c` over its mean for a unit sold |
    | `shortage_cost` | the log of `b`, or the lost-sale cost, over its parts' holding cost |
    | `demand` | the log of `μ` over the mean product's |
    | `variation` | `log(σ / μ)` |
    | `lead_time` | the log of its parts' longest |
    | `components` | the log of how many it has |
    | `loses` | 1 if its customers do not wait |

    ## Rewards and `info`

    The reward is minus the period's cost over `info["cost_scale"]`, a rough cost of the newsvendor
    levels. So it is near −1 on any system. `info` also holds `ordered`, `served`, `demand`, `lost`,
    `holding_cost`, `backlog_cost`, `order_cost` and `lost_sale_cost`, and that same cost by
    component:

    | key | charges a component for |
    |---|---|
    | `component_holding_cost` | its stock |
    | `component_shortage_cost` | an even share of the backlog or loss of each product for which |
    | | it ran out; or for which none did, since the allocation held it back |
    | `component_order_cost` | its order |

    ## Start and end

    `reset` draws a system, or takes the option `system`, and plays the reference under `priority`
    until that is in its steady state. An episode is truncated after ten times the longest time for
    which an order matters, at least 200 steps, in whole seasons. The `max_episode_steps` of
    `gym.make` takes the place of that length, and -1 runs without end.

    With a `history`, each episode replays a random stretch of it, and the reference has played the
    periods before. A stretch is by default at most half of the history, and never passes its end.
    The system's demand law then only sets the reference and the scales; see `history.fit`.

    ## Arguments

    | argument | meaning |
    |---|---|
    | `system` | one as for `ATO-v0`, a list of them, or a function from a `Generator` to one |
    | `allocation` | a rule or its name, or `agent`; only `priority` and `agent` are compiled |
    | `reference` | a baseline's name, levels, or a function from a `System` to either. Only its |
    | | levels, reorder points and caps count. Where `best` is `sp`, it stands for `best-ibs` |
    | `reach` | how many spreads a level can be moved; by default 0.75, or 4 with a history |
    | `history` | what `load_history` gives, its path, or an array, which has no calendar |
    | `max_components`, `max_products` | by default the list's largest, or that of 100 draws; |
    | | a sampler's system that is larger is drawn again, with one warning |
    | `episode_steps` | one length for all episodes |
    | `render_mode` | `ansi`, `rgb_array` or `human` |
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}

    def __init__(
        self,
        system: Systems = "w",
        *,
        allocation: Any = PRIORITY,
        reference: Any = None,
        reach: float | None = None,
        history: Any = None,
        max_components: int | None = None,
        max_products: int | None = None,
        episode_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        options = {"allocation": allocation, "reference": reference}
        source = Source(system, max_components, max_products, history, reach, **options)
        self._build(source, 1, episode_steps, render_mode)
        self.observation_space = self.encoding.observation_space
        self.action_space = self.encoding.action_space
        self._last_time = 0
        limit = limit_asked_of_make(sys._getframe(1))  # noqa: SLF001
        self._limit = sys.maxsize if limit == -1 else limit

    @property
    def system(self) -> System:
        """The system of the present episode."""
        view = self.simulator.views[0] or self._source.only_view
        if view is None:
            raise gym.error.ResetNeeded("call reset, which draws the system")
        return view.system

    @property
    def state(self) -> State:
        """The present state in units."""
        self._check_started()
        return self.simulator.state(slice(0, 1))[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Draw a system, or take the option `system`, and start it in a steady state."""
        super().reset(seed=seed)
        fresh = seed is not None or not self._seeded
        self._start(stream_keys(self.np_random, 1) if fresh else None, None, options or {})
        self._last_time = int(self.simulator.time[0] + self._episode_steps(np.ones(1, bool))[0])
        return _first_rows(self._observe_all()), _first_rows(self._info())

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Serve, and order up to the levels that `action` moves."""
        self._check_started()
        if self.simulator.periods_left[0] <= 0:
            raise gym.error.ResetNeeded("the history has run out; call reset")
        self._advance(action)
        info = _first_rows(self._info())
        is_over = self._limit is None and bool(self.simulator.time[0] >= self._last_time)
        is_over |= bool(self.simulator.periods_left[0] <= 0)
        return _first_rows(self._observe_all()), self.rewards_in(info), False, is_over, info

    def close(self) -> None:
        """Close the `human` window, if there is one."""
        self._close_viewer()

    def _generator_of(self, copy: int) -> np.random.Generator:
        return self.np_random

    def _check_started(self) -> None:
        if not self._seeded:
            raise gym.error.ResetNeeded("call reset before step")


def _first_rows(batch: dict[str, Any]) -> dict[str, Any]:
    return {name: rows[0] if rows.ndim > 1 else rows[0].item() for name, rows in batch.items()}
