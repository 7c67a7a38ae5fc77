"""Numbers such as -999 and 9999 that stand for a missing cell."""

import re

import numpy as np

from fritl_bridge.base.arrays import Floats

_CODE = re.compile(r"-?(9+[6-9](\.9+)?|9\.9{2,}|7{2,}|8{2,})|-[1789]")
#: A code that repeats this often needs to be less far out.
REPEATS = 3

_MOST_CODES = 4


def find_sentinels(column: Floats) -> list[float]:
    """Customary codes that lie far outside the column's other values."""
    ends = (np.fmin.reduce(column), np.fmax.reduce(column))
    if not any(map(_is_code, ends)):
        return []
    values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    # A survey may have several, as 97, 98 and 99 for the reasons that an answer is missing.
    low, high = _run_of_codes(values), len(values) - _run_of_codes(values[::-1])
    if high - low < 2:
        return []
    least, most = values[low], values[high - 1]
    first, third = np.quantile(np.repeat(values[low:high], counts[low:high]), [0.25, 0.75])
    found = []
    for position in (*range(low), *range(high, len(values))):
        code = values[position]
        gap = max(least - code, code - most)
        if abs(code) < 10:
            far = least >= 0 and high - low > 2 and gap > most - least
        else:
            repeated = counts[position] >= REPEATS and gap > max(
                2 * (third - first), (most - least) / 4
            )
            far = gap > most - least or repeated or code <= -99 < 0 <= least
        if far:
            found.append(float(code))
    return found


def _run_of_codes(values: Floats) -> int:
    return next(
        (k for k, value in enumerate(values[:_MOST_CODES]) if not _is_code(value)), _MOST_CODES
    )


def _is_code(value: float) -> bool:
    # Seven digits, since single precision holds no more.
    return bool(_CODE.fullmatch(f"{value:.0f}" if value.is_integer() else f"{value:.7g}"))
