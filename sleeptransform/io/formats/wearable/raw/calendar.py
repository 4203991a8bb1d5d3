"""Clock readings that come as separate numbers."""

import numpy as np
from numpy.typing import NDArray

from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S


def seconds_since_1970(*fields: NDArray[np.int64]) -> Floats:
    """From years, months, days, hours, minutes and seconds; NaN where they are no real time."""
    year, month, day, hour, minute, second = fields
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = ((months + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    is_real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    is_real &= (hour < 24) & (minute < 60) & (second < 60)
    return np.where(is_real, (first + day - 1) * DAY_S + hour * 3600 + minute * 60 + second, np.nan)
