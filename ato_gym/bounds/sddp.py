"""The multistage program by stochastic dual dynamic programming (Pereira and Pinto 1991).

Each stage's demand is replaced by one sample. The cuts prove a bound on that sampled program, whose
optimum lies below the true one on average. Balances are in standard deviations and costs in units
of their holding cost, so that the LPs are well scaled.
"""

import numpy as np

from ato_gym import progress
from ato_gym.bounds.cuts import CutStage
from ato_gym.bounds.program import Program
from ato_gym.usage import TooLarge, Usage
from ato_gym.validation import Array

MAX_ROWS, MAX_STAGES = 12, 40
_REPLICATES, _PATIENCE = 12, 60


class Sddp:
    """The solved program of a system that is too large for induction."""

    method = "sampled by SDDP, over real levels"

    def __init__(self, program: Program, iterations: int, rng: np.random.Generator) -> None:
        self.check(program)
        self.program = program
        self._unit = np.maximum(program.sd * np.sqrt(program.leads.max()), 1)
        self._money = float(program.holding @ self._unit[program.row]) or 1.0
        self._prices = program.holding * self._unit[program.row] / self._money
        self._stages = [self._stage(lead) for lead, _ in program.stages]
        self._samples = 1 << int(np.clip(np.log2(iterations) + 1.5, 9, 11))
        draws = [self._draw(k, 1, rng)[0] for k in range(len(self._stages))]
        best = 0.0
        for done in range(iterations):
            progress.report("multistage program", done / iterations)
            for k, point in enumerate(self._forward(draws, 1, rng)):
                values, slopes = self._cost_to_go(k, point + draws[k])
                self._stages[k].add(point[0], values.mean(), slopes.mean(axis=0), _PATIENCE)
            best = max(best, self._stages[-1].solve(np.zeros((1, len(self._unit))))[0][0])
        self.value = min(float(best * self._money), program.make_to_order_cost)
        self.error = self._noise(draws, rng) * self._money

    @staticmethod
    def check(program: Program) -> None:
        if len(program.rows) > MAX_ROWS or len(program.stages) > MAX_STAGES:
            raise TooLarge(
                f"the multistage program takes up to {MAX_ROWS} distinct rows of the bill of "
                f"materials and {MAX_STAGES} lead times among linked components, and this system "
                f"has {len(program.rows)} and {len(program.stages)}; use bounds.tightest for a "
                "bound, and best-ibs for a policy"
            )

    def decide(self, stage: int, balances: Array) -> Array:
        """The best balances (k, rows) to order up to, given those that are already settled."""
        known = np.where(np.isfinite(balances), balances, 0)
        return self._stages[stage].solve(known / self._unit)[2] * self._unit

    def _stage(self, lead: float) -> CutStage:
        program, size = self.program, len(self._unit)
        kits, longer = np.flatnonzero(program.leads == lead), program.leads > lead
        rows = program.row[kits]
        price = np.bincount(program.row, self._prices * longer, size)[rows]
        floor = -np.array([program.highest_level(kit) for kit in kits]) / self._unit[rows]
        return CutStage(rows, np.isin(rows, program.row[longer]), price, floor, size)

    def _cost_to_go(self, stage: int, balances: Array) -> tuple[Array, Array]:
        """What `balances` cost once the demand of `stage` has come, and the gradient."""
        if stage:
            return self._stages[stage - 1].solve(balances)[:2]
        shortage, duals = self.program.lp.duals(balances * self._unit)
        prices = np.bincount(self.program.row, self._prices)
        return shortage / self._money - balances @ prices, duals * self._unit / self._money - prices

    def _forward(self, draws: list[Array], paths: int, rng: np.random.Generator) -> list[Array]:
        """The balances after each stage's decision, along random paths."""
        balances, visited = np.zeros((paths, len(self._unit))), []
        for stage, usage in zip(self._stages[::-1], draws[::-1], strict=True):
            visited.append(np.minimum(stage.solve(balances)[2], 20))
            balances = visited[-1] + usage[rng.integers(len(usage), size=paths)]
        return visited[::-1]

    def _draw(self, stage: int, sets: int, rng: np.random.Generator) -> Array:
        """Independent sets (sets, samples, rows) of a stage's usage, each spread out evenly."""
        from scipy.stats import qmc

        program, size = self.program, self._samples
        baskets, span = program.baskets, program.stages[stage][1]
        kinds = len(baskets.weights)
        if not baskets.poisson or kinds > 200:
            demand = baskets.sample(rng, sets * size, span)
        else:
            shares = np.vstack([qmc.Sobol(kinds, seed=rng).random(size) for _ in range(sets)])
            orders = np.empty(shares.shape)
            for k in range(kinds):
                own = slice(k, k + 1)
                law = Usage(baskets.weights[own], np.ones(1), baskets.success[own], poisson=True)
                pmf = law.pmf(span)
                orders[:, k] = pmf.first + np.searchsorted(pmf.probabilities.cumsum(), shares[:, k])
            demand = orders @ baskets.sizes
        return (demand @ program.rows.T / self._unit).reshape(sets, size, -1)

    def _noise(self, draws: list[Array], rng: np.random.Generator) -> float:
        """The 95% half-width, from how each stage's expected cost varies over fresh samples."""
        variance = 0.0
        for k, points in enumerate(self._forward(draws, 6, rng)):
            means = [
                self._cost_to_go(k, (points[:, None] + usage).reshape(-1, usage.shape[1]))[0].mean()
                for usage in self._draw(k, _REPLICATES, rng)
            ]
            variance += np.var(means, ddof=1)
        return float(2.2 * np.sqrt(variance))  # Student's quantile for one stage's replicates
