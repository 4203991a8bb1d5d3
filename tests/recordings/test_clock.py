import numpy as np
import pandas as pd
import pytest

from sleeptransform.recordings.clock import DAY_S, local_seconds, time_index


@pytest.mark.parametrize(
    "zone", ["Europe/Oslo", "America/Sao_Paulo", "Australia/Lord_Howe", "Africa/Casablanca", "UTC"]
)
@pytest.mark.parametrize(
    "first", ["2018-01-01 13:07:30.25", "2018-03-25 01:00", "2018-10-28 01:00"]
)
def test_the_local_clock_equals_pandas_own(zone, first):
    start = pd.Timestamp(first, tz="UTC").tz_convert(zone)
    offsets_s = np.arange(-200 * DAY_S, 400 * DAY_S, 900.0)
    wall = time_index(start, offsets_s).tz_localize(None)
    expected = (wall - start.tz_localize(None).normalize()).total_seconds()
    np.testing.assert_allclose(local_seconds(start, offsets_s), expected, rtol=0, atol=1e-6)
    assert local_seconds(start, offsets_s[-1]) == pytest.approx(expected[-1], abs=1e-6)
