"""The share of its room that one part takes as its price, and how that share is learned.

Nothing here needs a proof, since any shares between 0 and 1 give a bound. In an outcome with the
usage x, a unit of price raises the bound by the *gain*

    ℓ(x) = E(x − Y)⁺,

where Y is the item's position in the long run. The later parts lose what they would have gained
from that room: the *opportunity cost*. So the part should take all where ℓ is the larger, and
nothing where it is the smaller. It takes nothing where ℓ = 0, and elsewhere the smooth share

    s = 1 / (1 + exp(−prior − (ℓ(x) − C) / T)),

for a *temperature* T and a table of *thresholds* C. Each sample sets them in two steps:

- `respond`. Y is taken to be uniform on [r, r + Q], as under an (r, Q) policy, with Q from the
  order rules. In each stage, r is set so that E[price; x > Y] = h, as at the item's best position.
  Without lots Q is 0, and the part takes its highest usages up to the mean price h, as in the dual.
  Under regimes a unit of position may outlast its regime, and then takes more than h to pay for.
- `learn`. C falls where ℓ exceeded the opportunity cost, and rises elsewhere. That is a step of
  mirror ascent. A step shrinks where its sign has changed, as in Rprop, because the best share
  often lies on a kink: just where another product's room begins to bind.

All is kept by *cell*: a situation of `outcomes`, and a bin of the usage that the part sees.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.outcomes import Part
from ato_gym.runtime.compiling import inline_kernel, kernel
from ato_gym.validation import Array

# For a usage of z standard deviations, bins are even in u = z / (1 + |z| / 8), so that they widen
# in the tails. They cover z from −4.8 to 56.
_WARP, _LOWEST, _HIGHEST = 8.0, -3.0, 7.0
# T over the mean gain of a unit of price is the first of these over the number of samples so far,
# until it reaches the second.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 2.0, 0.2
# A part whose room cannot pay h gets an r far below its usage, in units of T, and so a large gain.
# The mean gain counts as at most so many times σ plus a lot, or T and r would drive each other on.
_MOST_MEAN_GAIN = 3.0
# Steps have fallen to a half after so many samples, and to a third after twice as many.
_HALF_LIFE = 30
# Each step also draws the logit back by this share, so that no share gets stuck at 0 or 1.
_LEAK = 0.05
# A step's pace is multiplied by the first if its sign has changed, and else by the second.
_SLOWER, _FASTER, _SLOWEST = 0.5, 1.25, 0.03
# Steps are smoothed over this much of u.
_BANDWIDTH = 0.08
# The weight of the latest sample in the running mean of the room.
_ROOM_WEIGHT = 0.25
# Beyond this logit, a share is 0 or 1.
_SATURATED = 12.0
_BISECTIONS = 22
# Siegmund's correction: a capacity falls short with about the chance exp(−this·spare / σ).
_OVERSHOOT = 1.166
# The least that T and a lot's marginal cost can be, relative to their natural scales.
_TINY = 1e-3


class Shares:
    """One part's `shares` and `gains` ℓ by cell, both as (stages, lengths, bins).

    `item` has its costs and order rules, and `prior` is the share that it starts from.
    """

    def __init__(self, part: Part, item: Item, prior: float, bins: int) -> None:
        self.part, self.item, self._samples = part, item, 0
        self._prior = min(np.log(prior / max(1 - prior, np.exp(-_SATURATED))), _SATURATED)
        warped = _LOWEST + (_HIGHEST - _LOWEST) * (np.arange(bins) + 0.5) / bins
        deviations = part.seen_sd[..., None] * warped / (1 - np.abs(warped) / _WARP)
        seen = np.round(part.seen_mean[..., None] + deviations)
        self._usages = seen + part.unseen_mean[..., None]
        self.shares, self.gains, self._room = np.zeros((3, *seen.shape))
        self._outcomes, self._reorder_points = np.zeros((2, len(seen)))
        self._thresholds, self._last_step = np.zeros((2, *seen.shape[1:]))
        self._pace = np.ones(seen.shape[1:])
        self._lot, self._spread = item.usual_lot, 0.0
        self._mean_gain = self._usual_gain = item.window_sd + item.usual_lot

    def cells(self, situations: Array, usages: Array) -> Array:
        """Each outcome's cell, as a flat index."""
        part, bins = self.part, self.shares.shape[2]
        return _cells(situations, usages, part.seen_mean.ravel(), part.seen_sd.ravel(), bins)

    @property
    def mean_positions(self) -> Array:
        """E Y in each stage."""
        return self._reorder_points + self._spread / 2

    @property
    def order_cost_rate(self) -> float:
        """What the present lot costs a period in orders."""
        item = self.item
        return item.order_cost * item.mean / max(self._lot, item.mean * item.every)

    def respond(self, room: Array, outcomes: Array) -> None:
        """New shares and gains, after a sample with this `room` and these `outcomes` by cell."""
        self._samples += 1
        weight = max(_ROOM_WEIGHT, 1 / self._samples)
        self._room += weight * (room * self.part.is_priced[:, None] - self._room)
        self._outcomes += weight * (outcomes.sum(axis=(1, 2)) - self._outcomes)
        self._spread = self._spread_of_positions()
        self._reorder_points = _respond(
            self._usages,
            self._room,
            self._thresholds,
            self.item.holding * self._outcomes * (1 + self._overhang()),
            (self._prior, self._temperature, self._spread),
            self.shares,
            self.gains,
        )
        self.shares[:, ~self.part.is_priced] = 0
        prices = self._room * self.shares
        if prices.any():
            mean_gain = float((prices * self.gains).sum() / prices.sum())
            self._mean_gain = min(mean_gain, _MOST_MEAN_GAIN * self._usual_gain)
        if self.item.order_cost:
            self._revise_lot(prices)

    def learn(self, room: Array, opportunity: Array) -> None:
        """A step of C, after a sample in which each cell's `room` had this `opportunity` cost."""
        excess = opportunity - room * (self.gains - _LEAK * (self.gains - self._thresholds))
        usual_room = np.maximum(self._room.sum(axis=0), room.sum(axis=0))
        width = _BANDWIDTH * room.shape[2] / (_HIGHEST - _LOWEST)
        total, weight = gaussian_filter1d([excess.sum(axis=0), usual_room], width, mode="constant")
        step = np.divide(total, weight, np.zeros(total.shape), where=weight > 0)
        has_turned, self._last_step = step * self._last_step < 0, step
        self._pace = np.clip(self._pace * np.where(has_turned, _SLOWER, _FASTER), _SLOWEST, 1)
        step = step / (1 + self._samples / _HALF_LIFE)
        self._thresholds += self._pace * np.clip(step, -self._temperature, self._temperature)

    @property
    def _temperature(self) -> float:
        scale = max(self._mean_gain, _TINY * (1 + self.item.window_sd))
        return scale * max(_FIRST_TEMPERATURE / self._samples, _LAST_TEMPERATURE)

    def _overhang(self) -> Array | float:
        """By stage: the periods that one more unit will lie idle, per period that it is wanted.

        If the next regime has a lower r, the unit is idle until the difference is used up, or that
        regime is left.
        """
        if len(self.item.regime_shares) == 1:
            return 0.0
        transitions, usages = self.item.regime_moves
        levels = self._reorder_points.reshape(-1, len(usages)).mean(axis=0)
        excess = np.maximum(levels[:, None] - levels - self.item.every * usages[:, None], 0)
        leaving = np.maximum(1 - transitions.diagonal(), np.finfo(float).tiny)
        until_used = np.divide(excess, usages, np.full(excess.shape, np.inf), where=usages > 0)
        idle = np.where(excess > 0, -np.expm1(-leaving * until_used) / leaving, 0)
        return np.resize((transitions * idle).sum(axis=1), len(self._reorder_points))

    def _spread_of_positions(self) -> float:
        """Q: the width of a uniform law with about the variance of the item's position."""
        item = self.item
        usage, variance = item.mean * item.every, item.long_run_variance * item.every
        squared = max(self._lot**2 - max(usage, 1) ** 2, item.pack**2 - 1.0)
        if item.is_limited and variance:
            spare = item.most - usage
            short = np.exp(-_OVERSHOOT * spare / np.sqrt(variance))
            squared += 12 * (variance / (2 * spare)) ** 2 * short * (2 - short)
        return float(np.sqrt(squared))

    def _revise_lot(self, prices: Array) -> None:
        """Half a step towards the lot q with the least K·μ/q + the mean of G over [r, r + Q].

        As Q² is q² less a constant, that lot has q³ = K·μ·Q² / (G(r + Q) − the mean of G).
        """
        item = self.item
        spread = max(self._spread, item.window_sd / 4, 1)  # wide enough to span a few bins
        above = self._usages - (self.mean_positions - spread / 2)[:, None, None]
        saved = (prices * np.clip(above, 0, spread) ** 2).sum() / (
            2 * spread * self._outcomes.sum()
        )
        rise = max(item.holding * spread / 2 - saved, _TINY * item.holding * spread)
        best = np.cbrt(item.order_cost * item.mean * spread**2 / rise)
        self._lot = float(np.clip(np.sqrt(best * self._lot), item.least, item.most))


@kernel
def _cells(situations: Array, usages: Array, means: Array, sds: Array, bins: int) -> Array:
    cells, per_unit = np.empty(len(usages), np.int32), bins / (_HIGHEST - _LOWEST)
    for outcome in range(len(usages)):
        situation = situations[outcome]
        deviation = usages[outcome] - means[situation]
        warped = deviation / (sds[situation] + abs(deviation) / _WARP) if deviation else 0.0
        at = min(max(int((warped - _LOWEST) * per_unit), 0), bins - 1)
        cells[outcome] = situation * bins + at
    return cells


@inline_kernel
def _gain(above: float, spread: float) -> float:
    """ℓ, for a usage that lies so far `above` r."""
    if above <= 0:
        return 0.0
    return above - spread / 2 if above >= spread else above**2 / (2 * spread)


@inline_kernel
def _share(logit: float) -> float:
    return 1 / (1 + np.exp(-logit)) if abs(logit) < _SATURATED else 1.0 * (logit > 0)


@kernel
def _respond(
    usages: Array,
    room: Array,
    thresholds: Array,
    needed: Array,
    terms: tuple[float, float, float],
    shares: Array,
    gains: Array,
) -> Array:
    """Fill in `shares` and `gains`, and give each stage's r: the highest with the `needed` price.

    `terms` are the prior's logit, T and Q. At the lowest r that is tried, every share is 1.
    """
    prior, temperature, spread = terms
    stages, lengths, bins = usages.shape
    reorder_points = np.empty(stages)
    reach = spread + max(thresholds.max(), 0) + (_SATURATED + 1 - prior) * temperature
    for stage in range(stages):
        low, high = usages[stage].min() - reach, usages[stage].max()
        for _ in range(_BISECTIONS):
            middle, price = (low + high) / 2, 0.0
            for length in range(lengths):
                for at in range(bins):
                    above = usages[stage, length, at] - middle
                    if above > 0 and room[stage, length, at] > 0:
                        logit = (
                            prior + (_gain(above, spread) - thresholds[length, at]) / temperature
                        )
                        short = above / spread if above < spread else 1.0
                        price += room[stage, length, at] * _share(logit) * short
            low, high = (middle, high) if price >= needed[stage] else (low, middle)
        reorder_points[stage] = low
        for length in range(lengths):
            for at in range(bins):
                gain = gains[stage, length, at] = _gain(usages[stage, length, at] - low, spread)
                logit = prior + (gain - thresholds[length, at]) / temperature
                shares[stage, length, at] = _share(logit) if gain > 0 else 0.0
    return reorder_points
