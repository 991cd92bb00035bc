"""What `compare` returns."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ato_gym.catalogue.members import BEST_PUBLISHED
from ato_gym.evaluation.score import COSTS, GAPS, NO_GAP_TO_C_STAR, Difference, Score
from ato_gym.frames import data_frame
from ato_gym.grids import Grid, as_html, as_text
from ato_gym.intervals import percent, with_error

if TYPE_CHECKING:
    from pandas import DataFrame

_NONE = Difference(math.nan, math.nan)


class Scores(dict[str, Score]):
    """A `dict` from each policy's name to its `Score`. It prints as a table."""

    def to_pandas(self) -> DataFrame:
        """A row for each policy, with the costs and gaps of its `Score`.

        `above_cheapest` is its cost less that of the cheapest policy, on the same customers. Each
        figure is followed by its 95% half-width, as `cost_error` follows `cost`. An unstable policy
        has no long-run cost, so its figures are NaN.
        """
        header = ["policy"]
        for figure in (*COSTS, *GAPS, "above_cheapest"):
            header += [figure, f"{figure}_error"]
        rows = []
        for name, score in self.items():
            row: list[object] = [name]
            for figure in (*COSTS, *GAPS):
                row += _NONE if score.unstable else [getattr(score, figure), score.error_of(figure)]
            doubts = " | ".join(score.warnings)
            rows.append([*row, *self._above_cheapest(score), score.unstable, doubts])
        return data_frame([[*header, "unstable", "warnings"], *rows])

    def __str__(self) -> str:
        return as_text([self._grid()], self._warnings())

    def _repr_html_(self) -> str:
        return as_html([self._grid()], self._warnings())

    def _above_cheapest(self, score: Score) -> Difference:
        """NaN for an unstable policy, and for a score of another run that a user has added."""
        if score.unstable:
            return _NONE
        stable = (each for each in self.values() if not each.unstable)
        try:
            return score.minus(min(stable, key=lambda each: each.cost))
        except ValueError:
            return _NONE

    def _grid(self) -> Grid:
        stable = [score for score in self.values() if not score.unstable]
        kinds = {score.reference_cost.kind for score in stable if score.reference_cost}
        gaps = {}
        # Beside the gap to an optimum, the gap to a bound says nothing new.
        has_bound = any(not math.isnan(score.gap_to_tightest) for score in stable)
        if has_bound and kinds <= {BEST_PUBLISHED}:
            gaps["gap_to_tightest"] = "gap to tightest"
        if kinds:
            gaps["gap_to_reference"] = f"gap to {' or '.join(sorted(kinds))}"

        def cells(score: Score) -> list[str]:
            if score.unstable:
                return ["unstable", *["–"] * (1 + len(gaps))]
            above = self._above_cheapest(score)
            return [
                with_error(score.cost, score.error),
                "–" if math.isnan(above.value) else with_error(*above) if above.value else "0",
                *(percent(getattr(score, gap), score.error_of(gap)) for gap in gaps),
            ]

        caption = "Cost per period, with 95% half-widths. Differences are on the same customers."
        header = ["policy", "cost", "above the cheapest", *gaps.values()]
        return Grid("", caption, header, [[str(name), *cells(each)] for name, each in self.items()])

    def _warnings(self) -> list[str]:
        return [
            f"Warning, for {name}: {doubt}."
            for name, score in self.items()
            for doubt in score.warnings
            if not doubt.startswith(NO_GAP_TO_C_STAR)  # the table does not show that gap
        ]
