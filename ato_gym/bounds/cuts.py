"""One stage of the sampled multistage program: a small LP over cuts."""

import numpy as np

from ato_gym import simplex
from ato_gym.compiling import in_threads
from ato_gym.validation import Array


class CutStage:
    """Chooses the balances of `rows`, against cuts that lie below the expected cost to go.

    A row that is `settled` by a longer lead time can only be raised, at the `price` of leaving
    those longer-lead parts over. Any other starts from its `floor` and is raised for free.
    """

    def __init__(self, rows: Array, settled: Array, price: Array, floor: Array, size: int) -> None:
        self._rows, self._fresh = rows, rows[~settled]
        self._floor = floor[~settled]
        self._costs = np.append(price, 1.0)
        self._cuts, self._idle = np.zeros((0, size + 1)), np.zeros(0, int)
        self._pack()

    def add(self, point: Array, value: float, slope: Array, patience: int) -> None:
        """Add a cut, and drop those that have not bound in the last `patience` additions."""
        idle = np.where(self._binding, 0, self._idle + 1)
        keep = idle <= patience
        self._cuts = np.vstack([self._cuts[keep], np.append(slope, value - slope @ point)])
        self._idle = np.append(idle[keep], 0)
        self._pack()

    def solve(self, balances: Array) -> tuple[Array, Array, Array]:
        """The values (k,), their gradients (k, rows), and the balances after the decision."""
        points = np.array(balances, float, order="C")
        points[:, self._fresh] = self._floor
        solutions, gradients = np.zeros((len(points), len(self._costs))), np.zeros(points.shape)
        arguments = (points, *self._lp, self._costs, solutions, gradients, self._binding)
        work = len(points) * self.work
        in_threads(lambda a, b: simplex.parametric(a, b, *arguments), len(points), work)
        points[:, self._rows] += solutions[:, :-1]
        gradients[:, self._fresh] = 0
        return solutions @ self._costs, gradients, points

    @property
    def work(self) -> float:
        """A rough time for one solve, in ns."""
        return 200 + len(self._cuts) * (self._cuts.shape[1] + 3 * len(self._costs) ** 2) / 2

    def _pack(self) -> None:
        slopes = np.array(self._cuts[:, :-1].T, order="C")
        constraints = np.vstack([-slopes[self._rows], np.ones(len(self._cuts))])
        self._lp = np.ascontiguousarray(constraints), self._cuts[:, -1].copy(), slopes
        self._binding = np.zeros(len(self._cuts), bool)
