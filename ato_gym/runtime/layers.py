"""A compiled step of the agents' networks. Cached kernels cannot live under `agents/`."""

from ato_gym.runtime.compiling import lean_kernel
from ato_gym.validation import Array


@lean_kernel
def rectify(values: Array, bias: Array) -> None:
    """`values` (items, width, copies) become max(values + `bias` (items, width, 1), 0)."""
    zero = values.dtype.type(0)
    for item in range(values.shape[0]):
        for unit in range(values.shape[1]):
            row, shift = values[item, unit], bias[item, unit, 0]
            for k in range(len(row)):
                row[k] = max(row[k] + shift, zero)
