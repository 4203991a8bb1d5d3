"""Garmin's steps and levels, on real files and on simulated ones with the same types of field."""

import fitdecode
import numpy as np
import pytest

import sleeptransform as st
from tests.io.formats.wearable.consumer import exports
from tests.io.formats.wearable.consumer.exports import MINUTE, bedtimes, fit_time, read

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

REAL_DAY = "data/devices/garmin/56201616041.fit"
MIDNIGHTS = bedtimes(3, "2024-06-01 00:00")


def test_the_simulated_fields_have_the_types_of_a_real_watch(shared):
    real = {}
    for frame in fitdecode.FitReader(shared / REAL_DAY):
        if frame.frame_type == fitdecode.FIT_FRAME_DEFINITION:
            types = {each.def_num: each.base_type.name for each in frame.field_defs}
            real.setdefault(frame.global_mesg_num, {}).update(types)
    for number in (21, 55, 103):
        assert exports.FIT_TYPES[number].items() <= real[number].items()


def test_real_steps_lie_where_they_were_taken(shared, write):
    steps = st.read_signal(shared / REAL_DAY, "steps").to_series()
    by_hour = steps.groupby(steps.index.hour).sum()
    assert by_hour.loc[:7].sum() == pytest.approx(113)
    assert by_hour[20] == pytest.approx(7000, rel=0.1)
    # The file's last messages are the closing totals, which add nothing to the others.
    cut = write((shared / REAL_DAY).read_bytes()[:-400], "a.fit")
    assert np.nansum(st.read_signal(cut, "steps").values) == pytest.approx(11_660, rel=0.03)


def test_a_file_that_opens_with_its_totals_keeps_the_first_run(write):
    noon = MIDNIGHTS[0] + 720 * MINUTE
    rows = (0, 4000, 6), (1, 4050, 6), (2, 170, 1)
    totals = [(55, {253: fit_time(noon + m * MINUTE), 3: n, 24: kind}) for m, n, kind in rows]
    steps = st.read_signal(write(exports.fit_day(noon, 3, more=totals)), "steps")
    assert steps.values.tolist() == [50, 170, 0]


def test_levels_that_never_say_asleep_are_no_labels(write, tmp_path):
    for day in MIDNIGHTS:
        files = {
            "100000000001_WELLNESS.fit": exports.fit_day(day),
            "100000000002_SLEEP_DATA.fit": exports.fit_awake_all_day(day),
        }
        write(exports.zipped(files), f"P01/{day:%F}.zip")
    recording, kinds = read(tmp_path / "P01")
    assert (list(recording), kinds) == (["heart_rate"], ["levels_without_sleep"])
    assert len(st.read_cohort(tmp_path).attrs["problems"]) == 1
    # Beside a night with real stages, they neither add wake nor contradict it.
    write(exports.fit_night(bedtimes()[0]), "P01/100000000009_SLEEP_DATA.fit")
    assert read(tmp_path / "P01")[0]["hypnogram"] == exports.night(60)
