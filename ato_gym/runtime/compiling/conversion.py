"""Whole numbers as floats, in a way that vector instructions can follow.

Most processors have no vector instruction that converts 64-bit integers, so a loop with a plain
conversion takes its numbers one at a time. Here the two halves of x = 2³²·high + low are written
into the fractions of the doubles 2⁸⁴ and 2⁵², whose last bits are worth 2³² and 1:

    x = ((2⁸⁴ + 2³²·(high + 2³¹)) − (2⁸⁴ + 2⁶³ + 2⁵²)) + (2⁵² + low).

Only the last sum rounds, so the result is `float(x)` for every x.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

_HALF_BITS, _SIGN_OF_HIGH, _LOW_BITS = 32, 2**31, 2**32 - 1
_BITS_OF_2_84, _BITS_OF_2_52 = np.array([2.0**84, 2.0**52]).view(np.int64).tolist()
_SURPLUS = 2.0**84 + 2.0**63 + 2.0**52


@intrinsic
def as_float(typing_context: Any, number: Any) -> Any:
    """In a kernel's loop over copies: `float(number)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,), whole, real = values, ir.IntType(64), ir.DoubleType()
        if number != types.int64:
            return context.cast(builder, x, number, types.float64)
        high = builder.xor(builder.lshr(x, whole(_HALF_BITS)), whole(_BITS_OF_2_84 | _SIGN_OF_HIGH))
        low = builder.or_(builder.and_(x, whole(_LOW_BITS)), whole(_BITS_OF_2_52))
        upper = builder.fsub(builder.bitcast(high, real), real(_SURPLUS))
        return builder.fadd(upper, builder.bitcast(low, real))

    return types.float64(number), generate


as_float.source_files = {__file__}  # for the caches of the kernels that call it
