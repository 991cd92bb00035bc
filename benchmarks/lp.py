"""Scoring with LP allocation on willems-10, against a loop of warm-started HiGHS solves."""

import highspy
import numpy as np

import ato_gym
from ato_gym import baselines
from benchmarks.timing import data_folder, in_turns, median


class HighsAllocation:
    """One model whose right-hand side changes. A period with nothing short is not solved."""

    def __init__(self, system: ato_gym.System) -> None:
        (n, m), self._model = system.bom.shape, highspy.Highs()
        self._model.silent()
        self._model.addVars(m, np.zeros(m), np.full(m, np.inf))
        self._model.changeColsCost(
            m, np.arange(m), system.backlog_costs + system.holding_costs @ system.bom
        )
        for row in system.bom:
            self._model.addRow(0, np.inf, np.count_nonzero(row), np.flatnonzero(row), row[row > 0])
        self._rows, self._top = np.arange(n, dtype=np.int32), np.full(n, np.inf)

    def __call__(self, state: ato_gym.State) -> np.ndarray:
        targets = np.zeros(state.backlog.shape)
        for k in np.flatnonzero((state.balance > 0).any(axis=1)):
            self._model.changeRowsBounds(len(self._rows), self._rows, state.balance[k], self._top)
            self._model.run()
            targets[k] = self._model.getSolution().col_value
        return np.maximum(np.ceil(state.backlog - targets - 1e-6), 0)


def main() -> None:
    system = ato_gym.load(data_folder() / "willems-10")
    for ordering in ("ibs", "iss"):
        rules, scores = {"ours": "lp", "HiGHS": HighsAllocation(system)}, {}

        def scoring(name: str, policy: baselines.Baseline, scores: dict = scores) -> object:
            return lambda: scores.update(
                {name: ato_gym.evaluate(system, policy, copies=128, periods=200, warmup=200)}
            )

        times = in_turns(
            {k: scoring(k, baselines.make(ordering, system, v)) for k, v in rules.items()}, 5
        )
        print(f"{ordering}: {median(times['HiGHS'] / times['ours'])} times as fast; {scores}")


if __name__ == "__main__":
    main()
