"""One simulated night, or half an hour of pulse, from each consumer device."""

import sleeptransform as st
from sleeptransform.io.formats.wearable.consumer import (
    apple_health,
    fitabase,
    fitbit,
    garmin,
    oura,
    withings,
)
from tests.io.format_samples import FormatSample
from tests.io.formats.wearable.consumer import exports

NIGHTS = exports.bedtimes()
PULSE = st.Signal([60] * 30, step_s=60, start=NIGHTS[0], unit="bpm")
MINUTES = "date,value,logId\n6/1/2024 11:00:00 PM,3,1\n6/1/2024 11:01:00 PM,1,1\n"


def night(epoch_s, zoned=True):
    return {"hypnogram": exports.night(epoch_s, zoned)}


SAMPLES = [
    FormatSample(fitbit, "sleep-2024-06-01.json", exports.fitbit_sleep(NIGHTS), night(30, False)),
    FormatSample(fitbit, "steps-2024-06-01.json", exports.fitbit_series(NIGHTS, "7"), ("steps",)),
    FormatSample(
        fitabase,
        "a_minuteSleep.csv",
        MINUTES,
        {"sleep_wake": st.Hypnogram(["W", "S"], epoch_s=60, start="2024-06-01 23:00")},
    ),
    FormatSample(oura, "oura.json", exports.oura(NIGHTS), night(300)),
    FormatSample(withings, "raw_bed_sleep-state.csv", exports.withings_sleep(NIGHTS), night(60)),
    FormatSample(apple_health, "export.xml", exports.apple(NIGHTS), night(30)),
    FormatSample(
        apple_health,
        "export.zip",
        exports.zipped({"apple_health_export/export.xml": exports.apple(NIGHTS)}),
        night(30),
    ),
    FormatSample(garmin, "day.fit", exports.fit_day(NIGHTS[0]), {"heart_rate": PULSE}),
    FormatSample(garmin, "night.fit", exports.fit_night(NIGHTS[0]), night(60)),
]
