"""95% confidence intervals."""

import numpy as np
from numpy.typing import ArrayLike


def half_width(samples: ArrayLike) -> float:
    """Student's half-width for the mean of independent samples; NaN for fewer than two."""
    from scipy.special import stdtrit

    values = np.asarray(samples, float)
    if len(values) < 2:
        return float("nan")
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


def ratio_of_means(above: ArrayLike, below: ArrayLike) -> tuple[float, float]:
    """The ratio of two paired samples' means, and its half-width by the delta method.

    Both are NaN unless the mean of `below` is positive.
    """
    above, below = np.asarray(above, float), np.asarray(below, float)
    if not below.mean() > 0:
        return float("nan"), float("nan")
    ratio = float(above.mean() / below.mean())
    return ratio, half_width(above - ratio * below) / float(below.mean())


def with_error(value: float, error: float) -> str:
    """`value ± error`, to two digits of the error. An exact value has six digits."""
    if not (error > 0 and np.isfinite(error)):
        digits = 5 - int(np.floor(np.log10(abs(value)))) if value and np.isfinite(value) else 0
        return f"{value:,.{max(digits, 0)}f}"
    digits = int(np.clip(1 - np.floor(np.log10(error)), 0, 12))
    return f"{value:,.{digits}f} ± {error:,.{digits}f}"


def percent(share: float, error: float) -> str:
    """A share and its error as text, such as "12.3% ± 1.5%". A share of NaN is a dash."""
    if np.isnan(share):
        return "–"
    if not np.isfinite(error) or error < 1e-9:
        return f"{round(100 * share, 2) + 0.0:,.2f}%"
    digits = int(np.clip(1 - np.floor(np.log10(100 * error)), 0, 2))
    return (
        f"{round(100 * share, digits) + 0.0:,.{digits}f}% ± {max(100 * error, 0.01):,.{digits}f}%"
    )


def amount(value: float, error: float = np.nan) -> str:
    """Money as text: to the cent, unless it is large or has an interval."""
    if error > 0:
        return with_error(value, error)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:,.2f}"
