"""Tables as pandas data frames. pandas is optional, and is loaded only here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ato_gym.runtime.optional import require

if TYPE_CHECKING:
    from pandas import DataFrame

# A header, and then the rows.
Table = Sequence[Sequence[Any]]


def data_frame(table: Table) -> DataFrame:
    """The table under its header. Names stay text, and a number that is missing is NaN."""
    require("pandas", "to_pandas", "pandas")
    from pandas import DataFrame

    header, *rows = table
    frame = DataFrame(rows, columns=header)
    # pandas cannot tell that a column with nothing but None is one of numbers.
    return frame.astype({name: float for name in header if rows and frame[name].isna().all()})
