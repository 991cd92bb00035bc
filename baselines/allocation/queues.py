"""Allocation by order of arrival. Single units queue, and those that come together are shuffled."""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.simulation import State
from ato_gym.simulation.queueing import serve_queues
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array

# The most units sold a period, and the most in all copies' queues together at two bytes each.
_MAX_VOLUME, _MAX_QUEUED = 5_000, 400_000_000
# Each copy's queue starts with so many places, and grows as needed.
_FIRST_LENGTH = 64


class Fifo:
    """The oldest order that can be built goes first, with no holdback (Lu, Song and Zhao 2010)."""

    _commits = False

    def __init__(self, setting: Setting) -> None:
        self._system = system = setting.system
        volume = system.demand.mean.sum()
        if volume > _MAX_VOLUME:
            raise ValueError(
                f"{self!r} queues single units, up to {_MAX_VOLUME:,} a period, and this system "
                f"sells {volume:,.0f}; use the allocation lp or priority"
            )
        product, component = np.nonzero(system.bom.T)
        starts = np.searchsorted(product, np.arange(len(system.products) + 1))
        self._bom = starts, np.array(component), system.bom[component, product]
        self.reset(0, np.random.default_rng(0))

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        """Empty the queues of so many `copies`, and shuffle by `rng` from now on."""
        self._rng = rng
        self._queues = np.zeros((copies, _FIRST_LENGTH), np.int16)
        self._lengths = np.zeros(copies, np.int64)

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        stock, backlog = (np.array(a, np.int64, order="C") for a in (state.on_hand, state.backlog))
        if len(backlog) != len(self._queues):
            self.reset(len(backlog), self._rng)
        longest = int(backlog.sum(axis=1).max())
        if longest > self._queues.shape[1]:
            if longest * len(backlog) > _MAX_QUEUED:
                raise ValueError(
                    f"{self!r} cannot queue a backlog of {longest:,} units in each of "
                    f"{len(backlog):,} copies; use fewer copies, or the allocation lp or priority"
                )
            self._queues = np.pad(self._queues, ((0, 0), (0, longest)))
        served, key = np.zeros_like(backlog), self._rng.integers(2**63, dtype=np.uint64)
        queues = self._queues, self._lengths
        serve_queues(queues, stock, backlog, self._bom, self._commits, key, served)
        return served

    def __repr__(self) -> str:
        return type(self).__name__.lower()


class Fcfs(Fifo):
    """Components are committed to orders as they arrive, and wait in stock for their partners."""

    _commits = True
