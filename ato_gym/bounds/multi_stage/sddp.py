"""The multistage program by stochastic dual dynamic programming (Pereira and Pinto 1991).

The state is that of `induction`, but real. Costs are arranged so that none is negative: at the end
every kit of a row is charged as if it had that row's balance,

    V₀(s) = φ(s) − Σ_g h_g·s_row(g),

and a stage that raises a row pays for the longer-lead parts that this leaves over (see `cuts`).
Each V_k is convex, so it lies above its cuts, and the first decision's LP over them is a lower
bound.

An iteration follows one random path forwards. Then it goes backwards, and adds a cut at each point
of that path: the mean of the next stage's values and gradients over the usage in between.

Each stage's usage is replaced by one fixed sample. So the cuts prove a bound on that sampled
program, whose optimum lies below the true one on average. Balances are in standard deviations and
costs in units of their holding cost, so that the LPs are well scaled.
"""

import numpy as np

from ato_gym.bounds.multi_stage.cuts import CutStage
from ato_gym.bounds.program import Program
from ato_gym.model.demand.usage import Usage
from ato_gym.runtime import progress
from ato_gym.validation import Array, TooLarge

# The largest program that is tried: its distinct rows, and its distinct lead times.
_MAX_ROWS, _MAX_STAGES = 12, 40
# A stage's sample has about three points an iteration, as a power of two within these exponents.
_SAMPLES_OVER_ITERATIONS, _SAMPLE_EXPONENTS = 1.5, (9, 11)
# Up to this many kinds of order are drawn by scrambled Sobol' points, which fill space evenly.
_MOST_SOBOL_KINDS = 200
# Early cuts can send a path far off. Cuts are valid anywhere, so it is kept within this many sd.
_FARTHEST = 20
# The noise is judged from so many fresh samples a stage, at the points of so many paths.
_REPLICATES, _NOISE_PATHS = 12, 6
# Student's 97.5% quantile for one stage's replicates. It is on the safe side for their sum.
_QUANTILE = 2.2


def obstacle(program: Program) -> str:
    """Why the program is too large for SDDP, or "" if it is not."""
    if len(program.rows) <= _MAX_ROWS and len(program.stages) <= _MAX_STAGES:
        return ""
    return (
        f"the multistage program takes up to {_MAX_ROWS} distinct rows of the bill of materials "
        f"and {_MAX_STAGES} lead times among linked components, and this system has "
        f"{len(program.rows)} and {len(program.stages)}"
    )


class Sddp:
    """The solved program of a system that is too large for induction."""

    method = "sampled by SDDP, over real levels"

    def __init__(self, program: Program, iterations: int, rng: np.random.Generator) -> None:
        if reason := obstacle(program):
            raise TooLarge(reason)
        self.program = program
        self._unit = np.maximum(program.sd * np.sqrt(program.leads.max()), 1)
        self._money = float(program.holding @ self._unit[program.row]) or 1.0
        self._holding = program.holding * self._unit[program.row] / self._money
        self._stages = [self._stage(stage.lead) for stage in program.stages]
        exponent = np.log2(iterations) + _SAMPLES_OVER_ITERATIONS
        self._samples = 1 << int(np.clip(exponent, *_SAMPLE_EXPONENTS))
        usages = [self._draw(k, 1, rng)[0] for k in range(len(self._stages))]
        start, best = np.zeros((1, len(program.rows))), 0.0
        for done in range(iterations):
            progress.report("multistage program", done / iterations)
            for k, point in enumerate(self._forward(usages, 1, rng)):
                values, gradients = self._cost_to_go(k, point + usages[k])
                self._stages[k].add(point[0], values.mean(), gradients.mean(axis=0))
            # Dropping idle cuts can lower the value, and every earlier one was a bound too.
            best = max(best, self._stages[-1].solve(start).values[0])
        self.value = min(float(best * self._money), program.make_to_order_cost)
        self.error = self._noise(usages, rng) * self._money

    def decide(self, stage: int, balances: Array) -> Array:
        """As `Solution.decide`, by the stage's LP over its cuts."""
        settled = np.where(np.isfinite(balances), balances, 0)
        return self._stages[stage].solve(settled / self._unit).balances * self._unit

    def _stage(self, lead: float) -> CutStage:
        program, size = self.program, len(self.program.rows)
        kits, longer = np.flatnonzero(program.leads == lead), program.leads > lead
        rows = program.row[kits]
        price = np.bincount(program.row, self._holding * longer, size)[rows]
        floor = -np.array([program.highest_level(kit) for kit in kits]) / self._unit[rows]
        return CutStage(rows, np.isin(rows, program.row[longer]), price, floor, size)

    def _cost_to_go(self, stage: int, balances: Array) -> tuple[Array, Array]:
        """What `balances` cost once the demand of `stage` has come, and the gradient."""
        if stage:
            return self._stages[stage - 1].solve(balances)[:2]
        shortage, duals = self.program.lp.duals(balances * self._unit)
        by_row = np.bincount(self.program.row, self._holding)
        return shortage / self._money - balances @ by_row, duals * self._unit / self._money - by_row

    def _forward(self, usages: list[Array], paths: int, rng: np.random.Generator) -> list[Array]:
        """The balances after each stage's decision along random paths, shortest lead time first."""
        balances, visited = np.zeros((paths, len(self.program.rows))), []
        for stage, usage in zip(self._stages[::-1], usages[::-1], strict=True):
            visited.append(np.minimum(stage.solve(balances).balances, _FARTHEST))
            balances = visited[-1] + usage[rng.integers(len(usage), size=paths)]
        return visited[::-1]

    def _draw(self, stage: int, sets: int, rng: np.random.Generator) -> Array:
        """Independent sets (sets, samples, rows) of a stage's usage, each point of the true law."""
        from scipy.stats import qmc

        program, size = self.program, self._samples
        baskets, span = program.baskets, program.stages[stage].span
        kinds = len(baskets.weights)
        if not baskets.poisson or kinds > _MOST_SOBOL_KINDS:
            demand = baskets.sample(rng, sets * size, span)
        else:
            uniforms = np.vstack([qmc.Sobol(kinds, seed=rng).random(size) for _ in range(sets)])
            counts = np.empty(uniforms.shape)
            for k in range(kinds):
                law = Usage.of_count(baskets.weights[[k]], baskets.success[[k]]).pmf(span)
                cumulative = law.probabilities.cumsum()
                counts[:, k] = law.first + np.searchsorted(cumulative, uniforms[:, k])
            demand = counts @ baskets.sizes
        return (demand @ program.rows.T / self._unit).reshape(sets, size, -1)

    def _noise(self, usages: list[Array], rng: np.random.Generator) -> float:
        """The 95% half-width of the value, to first order.

        A change of one stage's sample moves the value as it moves that stage's expected cost to go,
        with all decisions held. The stages' samples are independent, so the variances add.
        """
        variance = 0.0
        for k, points in enumerate(self._forward(usages, _NOISE_PATHS, rng)):
            means = [
                self._cost_to_go(k, (points[:, None] + usage).reshape(-1, usage.shape[1]))[0].mean()
                for usage in self._draw(k, _REPLICATES, rng)
            ]
            variance += np.var(means, ddof=1)
        return float(_QUANTILE * np.sqrt(variance))
