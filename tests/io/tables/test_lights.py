"""A bare number in a column of lights times: seconds, or a clock time without its colon."""

import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.tables.lights import with_clock_lights, with_lights

NIGHT = st.Hypnogram(["N2"] * 1080, start="2025-03-10 22:30")


def lights(**columns):
    """Each row's lights in minutes from 22:30, and the kinds of warning."""
    with st.collect_problems() as problems:
        rows = with_clock_lights(pd.DataFrame(columns)).to_dict("records")
        nights = [with_lights(NIGHT, row) for row in rows]
    times = [each for night in nights for each in (night.lights_off_s, night.lights_on_s)]
    return [each / 60 for each in times if each is not None], {each.kind for each in problems}


def test_times_after_midnight_follow_the_rest_of_their_column():
    assert lights(lights_off=[2305, 2250, 15, 130]) == (
        [35, 20, 105, 180],
        {"lights_as_clock_times"},
    )


def test_lights_on_cannot_be_minutes_into_a_whole_night():
    assert lights(lights_off=[30], lights_on=[700])[0] == [120, 510]


@pytest.mark.parametrize(
    "columns",
    [
        {"lights_off_s": [2100]},
        {"lights_off_min": [35]},
        {"lights_off": [2100], "lights_on": [28800]},
    ],
)
def test_seconds_stay_seconds_without_a_warning(columns):
    minutes, kinds = lights(**columns)
    assert (minutes[0], kinds) == (35, set())


def test_a_number_that_could_be_either_is_seconds_with_a_warning():
    assert lights(lights_off=[120]) == ([2], {"lights_may_be_clock_times"})
    assert lights(lights_off=[600, 1860]) == ([10, 31], set())


def test_decimal_hours_are_refused():
    with pytest.raises(st.DataError, match="Write a clock time like 23:05"):
        lights(lights_off=[23.5])
