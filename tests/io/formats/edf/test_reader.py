"""An EDF's scale, units, dates and record times, on simulated files written byte by byte."""

import gzip
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyedflib
import pytest

import sleeptransform as st

START = pd.Timestamp("2025-03-10 23:00")
FALLS = np.concatenate([np.tile(np.repeat([96.0, 93], [40, 20]), 50), [96] * 120, [90] * 480])
STEADY = np.full(60, 95.0)


class Channel(NamedTuple):
    label: str
    values: np.ndarray
    unit: str = ""
    limits: tuple = (0, 250, 0, 1000)
    store: object = np.rint

    def digital(self):
        low, high, first, last = self.limits
        gain = (last - first) / (high - low) if high != low else 0
        return self.store((np.asarray(self.values) - low) * gain + first).astype("<i4")


def edf(
    *channels,
    n_records=2,
    record_s=30,
    stamps=None,
    kind="",
    date="10.03.25",
    startdate="10-MAR-2025",
    patient="X X X X",
    encoding="latin-1",
    width=2,
):
    """``stamps`` are the bytes of each record's annotations."""
    data = [
        each.digital().view(np.uint8).reshape(-1, 4)[:, :width].reshape(n_records, -1)
        for each in channels
    ]
    if stamps:
        channels += (Channel("EDF Annotations", [], "", (0, 1, -32768, 32767)),)
        padded = b"".join(each.ljust(120, b"\0") for each in stamps)
        data.append(np.frombuffer(padded, np.uint8).reshape(n_records, -1))
    n = len(channels)
    fields = [
        *[(patient, 80), (f"Startdate {startdate} X X X", 80), (date, 8), ("23.00.00", 8)],
        *[(256 * (n + 1), 8), (kind, 44), (n_records, 8), (record_s, 8), (n, 4)],
        *[(each.label, 16) for each in channels],
        ("", 80 * n),
        *[(each.unit, 8) for each in channels],
        *[(each.limits[at], 8) for at in range(4) for each in channels],
        ("", 80 * n),
        *[(each.shape[1] // width, 8) for each in data],
        ("", 32 * n),
    ]
    header = "".join(str(text).ljust(size) for text, size in fields).encode(encoding)
    return (b"0       " if width == 2 else b"\xffBIOSEMI") + header + np.hstack(data).tobytes()


@pytest.mark.parametrize("store", [np.rint, np.floor, np.ceil])
@pytest.mark.parametrize("limits", [(0, 120, 0, 255), (0, 100, -128, 127), (0, 100, 0, 1023)])
def test_whole_percents_are_put_back(limits, store, write):
    path = write(edf(Channel("SpO2", FALLS, "%", limits, store), n_records=120))
    assert st.read_signal(path).values.tolist() == FALLS.tolist()


@pytest.mark.parametrize("limits", [(0, 120, 0, 255), (0, 100, 0, 200), (0, 100, -32768, 32767)])
@pytest.mark.parametrize("values", [np.linspace(88, 97, 60), np.tile([94.5, 95, 96.5], 20)])
def test_finer_readings_are_as_the_header_scales_them(values, limits, write):
    path = write(edf(Channel("SpO2", values, "%", limits)))
    with pyedflib.EdfReader(str(path)) as reader:
        np.testing.assert_allclose(st.read_signal(path).values, reader.readSignal(0), atol=1e-9)


@pytest.mark.parametrize("width", [2, 3])
def test_samples_of_16_and_24_bits_are_pyedflibs(width, write):
    most = 2 ** (8 * width - 1)
    values = np.random.default_rng(0).uniform(-500, 500, 6000)
    channel = Channel("EEG", values, "uV", (-500, 500, -most, most - 1))
    content = edf(Channel("SpO2", STEADY), channel, width=width)
    plain, packed = (
        st.read_signal(write(each), "EEG") for each in (content, gzip.compress(content))
    )
    assert plain == packed
    assert plain.unit == "uV"
    with pyedflib.EdfReader(str(write(content))) as reader:
        np.testing.assert_allclose(plain.values, reader.readSignal(1), atol=1e-9)


@pytest.mark.parametrize("unit", ["mV", ""])
def test_a_pulse_wave_is_no_heart_rate(unit, write):
    wave = Channel("Pulse", 135 + 100 * np.sin(np.arange(6000) * 0.065), unit)
    recording = st.read_recording(write(edf(wave, Channel("PR", np.full(60, 62), "bpm"))))
    assert recording["heart_rate"].values.tolist() == [62] * 60
    path = write(edf(wave, Channel("SpO2", STEADY)))
    with pytest.warns(st.DataWarning, match="'Pulse', at 100 Hz.*columns="):
        assert list(st.read_recording(path)) == ["spo2"]
    assert st.read_recording(path, columns={"Pulse": "heart_rate"})["heart_rate"].step_s == 0.01


def test_a_careless_dimension_does_not_lose_a_channel(write):
    path = write(edf(Channel("SpO2", STEADY, "uV"), Channel("Pulse", np.full(600, 62), "uV")))
    assert [(each.values[0], each.unit) for each in st.read_recording(path).values()] == [
        (95, "%"),
        (62, "bpm"),
    ]


@pytest.mark.parametrize(
    ("label", "unit", "stored", "ours", "value", "our_unit"),
    [
        ("HR", "Hz", 1.25, "heart_rate", 75, "bpm"),
        ("Acc X", "mg", 250, "acc_x", 0.25, "g"),
        ("Acc X", "m/s^2", 9.75, "acc_x", 0.99422, "g"),
        ("ENMO", "g", 0.25, "enmo", 250, "mg"),
        ("Light", "lx", 200, "light", 200, "lux"),
        ("Activity", "counts", 200, "activity", 200, None),
    ],
)
def test_the_dimension_gives_the_unit(label, unit, stored, ours, value, our_unit, write):
    signal = st.read_signal(write(edf(Channel(label, np.full(60, stored), unit))), ours)
    assert (signal.values[0], signal.unit) == (pytest.approx(value, abs=1e-5), our_unit)


def test_a_motion_sensor_is_no_count(write):
    path = write(edf(Channel("Activity", np.ones(1200), "g/s"), Channel("SpO2", STEADY)))
    with pytest.warns(st.DataWarning, match="20 Hz in g/s"):
        assert list(st.read_recording(path)) == ["spo2"]
    assert st.read_signal(path, "activity").unit == "g/s"


def test_columns_names_channels(write):
    path = write(edf(Channel("DC 3", STEADY), Channel("SpO2", STEADY - 5), Channel("HR", STEADY)))
    recording = st.read_recording(path, columns={"dc3": "spo2", "HR": "ignore", "Other": "light"})
    assert recording == {"spo2": st.Signal(STEADY, step_s=1, start=START)}


def test_of_two_channels_with_one_name(write):
    path = write(edf(Channel("SpO2", STEADY * 0), Channel("SpO2", STEADY)))
    assert st.read_signal(path, "spo2").values[0] == 95
    path = write(edf(Channel("SpO2", STEADY - 5), Channel("SpO2", STEADY)))
    with pytest.warns(st.DataWarning, match="columns={'SpO2 #2': 'spo2'}"):
        assert st.read_signal(path, "spo2").values[0] == 90
    assert st.read_signal(path, "spo2", columns={"SpO2 #2": "spo2"}).values[0] == 95


def test_a_blank_channel_costs_only_itself(write):
    path = write(edf(Channel("SpO2", STEADY), Channel("Pulse", STEADY, "bpm", (0, 0, 0, 0))))
    with pytest.warns(st.DataWarning, match="'Pulse' has no range"):
        assert st.read_recording(path) == {"spo2": st.Signal(STEADY, step_s=1, start=START)}
    with pytest.raises(st.DataError, match="'Pulse' has no range"):
        st.read_signal(path, "heart_rate")


@pytest.mark.filterwarnings("ignore:.*(non-ASCII|cut short)")
@pytest.mark.parametrize("cut", [0, 1, 7])
@pytest.mark.parametrize("patient", ["X X X X", "X X X Sömething", "X X X 모의 환자"])
def test_a_header_that_utf8_made_too_long(patient, cut, write):
    channels = Channel("SpO2", FALLS[:120]), Channel("Temp", FALLS[:120], "°C")
    content = edf(*channels, n_records=4, patient=patient, encoding="utf-8")
    with pytest.warns(st.DataWarning, match=r"the header has 7\d\d bytes, not 768"):
        spo2 = st.read_signal(write(content[: len(content) - cut]), "spo2")
    assert spo2 == st.Signal(FALLS[: 90 if cut else 120], step_s=1, start=START)


def test_a_line_end_after_the_header(write):
    content = edf(Channel("SpO2", FALLS[:60]))
    with pytest.warns(st.DataWarning, match="line end"):
        spo2 = st.read_signal(write(content[:512] + b"\n" + content[512:]))
    assert spo2.values.tolist() == FALLS[:60].tolist()


@pytest.mark.parametrize(
    ("date", "startdate", "year"),
    [
        ("10.03.90", "10-MAR-2090", 2090),
        ("10.03.yy", "10-MAR-2090", 2090),
        ("10.03.84", "10-MAR-1984", 1984),
    ],
)
def test_the_full_date_gives_the_century(date, startdate, year, write):
    path = write(edf(Channel("SpO2", STEADY), date=date, startdate=startdate))
    assert st.read_signal(path).start == START.replace(year=year)


@pytest.mark.parametrize("kind", ["EDF+C", "EDF+D"])
def test_records_lie_at_their_own_times(kind, write):
    stamps = [b"+600\x14\x14\0+610\x1512\x14Apnea\x14Arousal\x14", b"+690\x14\x14"]
    with pytest.warns(st.DataWarning, match="gaps of 60 s"):
        recording = st.read_recording(write(edf(Channel("SpO2", STEADY), stamps=stamps, kind=kind)))
    values = np.insert(STEADY, 30, [np.nan] * 60)
    assert recording["spo2"] == st.Signal(values, step_s=1, start="2025-03-10 23:10")
    assert recording["events"] == st.Events([610, 610], 12, ["Apnea", "Arousal"], start=START)


def test_stamps_that_say_nothing(write):
    content = edf(Channel("SpO2", STEADY), stamps=[b"+0\x14\x14"] * 2, kind="EDF+C")
    with pytest.warns(st.DataWarning, match="read as continuous"):
        assert st.read_signal(write(content)).n_samples == 60
    with pytest.raises(st.DataError, match="missing or overlap"):
        st.read_signal(write(content.replace(b"EDF+C", b"EDF+D")))


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize("case", ["header_one_byte_long", "blank_channel", "two_spo2_channels"])
def test_thirty_desaturations_an_hour(case, shared):
    X = st.read_cohort(shared / f"data/cases/edf_{case}/night.edf")
    features = st.Oximetry(denominator="recording").transform(X)
    assert features["odi3_per_h"].item() == pytest.approx(30)


def stamps_every(step_s, n_records):
    return [b"+%.1f\x14\x14" % (at * step_s) for at in range(n_records)]


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_short_gaps_add_up(kind, write):
    values = np.append(np.full(19_990, 95), np.full(10, 80))
    layout = {"n_records": 2000, "record_s": 10, "stamps": stamps_every(10.4, 2000), "kind": kind}
    with pytest.warns(st.DataWarning, match="gaps of 800 s"):
        spo2 = st.read_signal(write(edf(Channel("SpO2", values), **layout)))
    assert np.argmax(spo2.values == 80) == 20_790
    assert np.isfinite(spo2.values).sum() == 20_000


def test_short_overlaps_add_up_too(write):
    layout = {"n_records": 101, "record_s": 10, "stamps": stamps_every(9.8, 101), "kind": "EDF+D"}
    with pytest.warns(st.DataWarning, match="20 samples are left out"):
        spo2 = st.read_signal(write(edf(Channel("SpO2", np.full(1010, 95)), **layout)))
    assert spo2.duration_s == 990


def test_rounded_record_times_are_no_gaps(write):
    stamps = [b"+0\x14\x14", b"+30.2\x14\x14", b"+59.9\x14\x14"]
    content = edf(Channel("SpO2", FALLS[:90]), n_records=3, stamps=stamps, kind="EDF+D")
    assert st.read_signal(write(content)).values.tolist() == FALLS[:90].tolist()


def test_records_of_one_sample_need_no_duration(write):
    layout = {"n_records": 60, "record_s": 0, "kind": "EDF+D"}
    content = edf(Channel("SpO2", FALLS[:60]), stamps=stamps_every(4, 60), **layout)
    assert st.read_signal(write(content)) == st.Signal(FALLS[:60], step_s=4, start=START)
    with_a_gap = stamps_every(4, 70)[:30] + stamps_every(4, 70)[40:]
    spo2 = st.read_signal(write(edf(Channel("SpO2", STEADY), stamps=with_a_gap, **layout)))
    assert spo2 == st.Signal(np.insert(STEADY, 30, [np.nan] * 10), step_s=4, start=START)
    with pytest.raises(st.DataError, match="no duration"):
        st.read_signal(write(edf(Channel("SpO2", FALLS[:120]), stamps=with_a_gap, **layout)))


CODES = np.repeat([0, 2, 5], [21, 100, 19])
STAGED = st.Hypnogram(CODES, coding="rk", start=START)


@pytest.mark.parametrize("per_epoch", [1, 30])
@pytest.mark.parametrize("limits", [(0, 9, 0, 9), (0, 9, -2048, 2047)])
def test_a_hypnogram_in_a_channel(per_epoch, limits, write):
    channel = Channel("Hypnogram", np.repeat(CODES, per_epoch), "", limits)
    path = write(edf(channel, n_records=140))
    assert st.read_recording(path, coding="rk") == {"hypnogram": STAGED}
    assert st.read_hypnogram(path, columns={"Hypnogram": "stage"}, coding="rk") == STAGED
    assert st.read_signal(path, "Hypnogram").n_samples == 140 * per_epoch
    with pytest.raises(st.DataError, match=r"channel 'Hypnogram'.*never guessed"):
        st.read_recording(path)


def test_a_channel_of_stages_under_any_name(write):
    stamps = stamps_every(30, 140)
    stamps[2] += b"\0+60\x14Lights off\x14"
    path = write(edf(Channel("DC 1", CODES), n_records=140, stamps=stamps))
    for said in ({"columns": {"dc1": "stage"}}, {"column": "DC 1"}, {"channel": "DC 1"}):
        assert st.read_hypnogram(path, coding="rk", **said) == STAGED.with_lights(60, None)


def test_stages_that_cannot_be_read_do_not_cost_the_signals(write):
    spo2 = Channel("SpO2", np.full(140, 95))
    with pytest.warns(st.DataWarning, match="stages are not read.*coding="):
        recording = st.read_recording(write(edf(spo2, Channel("Stage", CODES), n_records=140)))
    assert list(recording) == ["spo2"]
    path = write(edf(spo2, Channel("Stage", CODES + 0.5), n_records=140))
    with pytest.raises(st.DataError, match="not hold whole numbers"):
        st.read_hypnogram(path, coding="rk")
    assert list(st.read_recording(path, columns={"Stage": "ignore"})) == ["spo2"]
