"""The raw formats on simulated files: variants, clocks, damage, limits and privacy."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.formats.core import file
from sleeptransform.io.formats.wearable.raw import recording
from tests import raw_files as raw
from tests.io.format_samples.raw import ACTILIFE_HEADER, E4_AXES, GENEACTIV_HEADER, ROWS, lines

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

# Long enough to be read in several batches. No sample is 0, 0, 0.
AXES = np.random.default_rng(0).integers(1, 120, (3, 420_000)) / 64 * [[1], [-1], [1]]
SHORT = AXES[:, :6000]
PER_BLOCK = {"cwa": 120, "bin": 300, "gt3x": 100}
each_binary = pytest.mark.parametrize("kind", PER_BLOCK)


def blocks_of(kind, axes):
    """The header, and the bytes of each block."""
    if kind == "bin":
        header, *pages = raw.geneactiv([axes])
        return header, pages
    rows = raw.cwa_blocks(axes) if kind == "cwa" else raw.gt3x_seconds(axes)
    return raw.CWA_HEADER if kind == "cwa" else b"", [row.tobytes() for row in rows]


@pytest.fixture(scope="module")
def long_files():
    return {kind: blocks_of(kind, AXES) for kind in PER_BLOCK}


@pytest.fixture
def save(tmp_path):
    def saved(kind, header, blocks, **stated):
        path = tmp_path / f"wrist.{kind}"
        if kind == "gt3x":
            return raw.write_gt3x(path, {"log.bin": [b"".join(blocks)]}, **stated)
        path.write_bytes(header + b"".join(blocks))
        return path

    return saved


def read(path, **options):
    """The columns, and all that was said."""
    with st.collect_problems() as problems:
        columns = st.read_recording(path, **options)
    return columns, " ".join(each.reason for each in problems)


def axes_of(columns, n_samples):
    """The axes on the grid from the simulated start."""
    first = round((columns["acc_x"].start - raw.START).total_seconds() * 100)
    axes = np.full((3, n_samples), np.nan)
    axes[:, first : first + columns["acc_x"].n_samples] = [
        columns[f"acc_{a}"].values for a in "xyz"
    ]
    return axes


def without(axes, kind, blocks):
    return np.where(np.isin(np.arange(axes.shape[1]) // PER_BLOCK[kind], blocks), np.nan, axes)


@each_binary
def test_a_sound_file_is_whole_and_nothing_is_said(kind, long_files, save):
    columns, said = read(save(kind, *long_files[kind]))
    np.testing.assert_array_equal(axes_of(columns, AXES.shape[1]), AXES)
    assert not said


@each_binary
@pytest.mark.parametrize("seed", range(4))
def test_damage_costs_its_blocks_alone(kind, seed, long_files, save):
    rng, (header, blocks) = np.random.default_rng(seed), long_files[kind]
    blocks = list(blocks)
    hit = [0, *rng.choice(np.arange(3, len(blocks) - 3, 3), 40, replace=False), len(blocks) - 1]
    for number in hit:
        block, at = blocks[number], rng.integers(230 if kind == "bin" else 0, len(blocks[0]) - 9)
        blocks[number] = [
            block[:at] + bytes([block[at] ^ 0x90]) + block[at + 1 :],
            block[:at] + block[at + 7 :],
            block[:at],
            bytes(len(block)),
        ][rng.integers(4)]
        if kind == "bin" and not blocks[number].endswith(b"\n"):
            blocks[number] += b"\r\n"
    path = save(kind, header, blocks)
    columns, said = read(path)
    np.testing.assert_array_equal(axes_of(columns, AXES.shape[1]), without(AXES, kind, hit))
    assert said.count("damaged or cut short") == 1
    assert read(path, samples=False)[1].count("damaged or cut short") == 1


@each_binary
@pytest.mark.parametrize("kept", [5, 300])
def test_a_cut_costs_the_last_block(kind, kept, save):
    header, blocks = blocks_of(kind, SHORT)
    columns, said = read(save(kind, header, [*blocks[:-1], blocks[-1][:kept]]))
    assert columns["acc_x"].n_samples == 6000 - PER_BLOCK[kind]
    assert said.startswith("1 ")


def test_a_changed_byte_does_not_fail_the_whole_zip(save):
    path = save("gt3x", *blocks_of("gt3x", SHORT))
    content = bytearray(path.read_bytes())
    content[10 * 609 + 300] ^= 1
    path.write_bytes(content)
    np.testing.assert_array_equal(axes_of(read(path)[0], 6000), without(SHORT, "gt3x", [10]))


@pytest.mark.parametrize(
    ("page", "year"), [(0, 2005), (0, 2045), (7, 2005), (7, 2045), (19, 2005), (19, 9025)]
)
def test_a_page_with_a_wrong_date_is_left_out(page, year, save):
    header, pages = blocks_of("bin", SHORT)
    pages[page] = pages[page].replace(b"Time:2025", b"Time:%d" % year)
    columns, said = read(save("bin", header, pages))
    np.testing.assert_array_equal(axes_of(columns, 6000), without(SHORT, "bin", [page]))
    assert "300 samples are left out" in said


def test_a_record_that_steps_back_replaces_the_earlier(save):
    records = [raw.gt3x_seconds(SHORT[:, :3000]), raw.gt3x_seconds(SHORT[:, 3000:], 29)]
    columns, _ = read(save("gt3x", b"", [each.tobytes() for each in records]))
    np.testing.assert_array_equal(columns["acc_x"].values, np.delete(SHORT[0], range(2900, 3000)))


@pytest.mark.parametrize("kind", ["cwa", "bin"])
def test_a_drifting_rate_is_followed(kind, save):
    per = PER_BLOCK[kind]
    n_blocks = AXES.shape[1] // per
    times_s = np.append(0, np.cumsum(per / np.linspace(97, 101, n_blocks)))
    axes = np.ones_like(AXES)
    marks = np.arange(50, n_blocks, 100)
    axes[0, marks * per + per // 2] = 1.5
    if kind == "cwa":
        path = save(kind, raw.CWA_HEADER, [raw.cwa_blocks(axes, times_s=times_s[:-1]).tobytes()])
    else:
        path = save(kind, b"", raw.geneactiv([axes], times_s=times_s))
    x = read(path)[0]["acc_x"]
    assert not np.isnan(x.values).any()
    assert x.duration_s == pytest.approx(times_s[-1], abs=0.75)
    middles_s = (times_s[marks] + times_s[marks + 1]) / 2
    np.testing.assert_allclose(x.offsets_s[x.values > 1], middles_s, atol=0.75)


def test_a_page_half_a_second_off_makes_no_gap(save):
    times_s = np.arange(20) * 3.0 + 0.5 * (np.arange(20) % 7 == 3)
    columns, _ = read(save("bin", b"", raw.geneactiv([SHORT], times_s=times_s)))
    np.testing.assert_array_equal(columns["acc_x"].values, SHORT[0])


@pytest.mark.parametrize(
    ("model", "stored", "lux"),
    [
        ("1.1", 800, 1600),
        ("1.2", 200, 400),
        ("1.2", 300, 688),
        ("1.2", 600, 2240),
        ("1.2", 800, 4608),
    ],
)
@pytest.mark.parametrize("samples", [True, False])
def test_geneactiv_light(model, stored, lux, samples, save):
    path = save("bin", b"", raw.geneactiv([SHORT], model=model, light=stored))
    columns, _ = read(path, samples=samples)
    assert (set(columns["light"].values), set(columns["temperature"].values)) == ({lux}, {25})


@pytest.mark.parametrize(
    "changes",
    [
        {b"\r\n": b"\n"},
        {b"\r\n": b"\r"},
        {b"100.0": b"100,0", b"Temperature:25": b"Temperature:25,0", b"Volts:100": b"Volts:100,0"},
        {b"2025-03-10 15:00": b"2025-3-10 15:0"},
        {b"Frequency:100 Hz": b"Frequency:10 Hz"},
    ],
)
def test_geneactiv_spellings(changes, write):
    content = b"".join(raw.geneactiv([SHORT]))
    plain = st.read_recording(write(content))
    for old, new in changes.items():
        content = content.replace(old, new)
    assert read(write(content)) == (plain, "")


@pytest.mark.parametrize(
    ("stated", "x", "y"),
    [
        ({"Serial_Number": "CLE1", "Acceleration_Scale": ""}, SHORT[0] * 256 / 341, None),
        ({"Serial_Number": "MOS2", "Acceleration_Scale": ""}, SHORT[0], SHORT[1]),
        ({"Serial_Number": "MOS2", "Firmware": "1.6.0"}, SHORT[1], -SHORT[0]),
        ({"Acceleration_Scale": "512,0", "Start_Date": 0}, SHORT[0] / 2, None),
    ],
)
def test_gt3x_scales_and_turned_axes(stated, x, y, save):
    columns, _ = read(save("gt3x", *blocks_of("gt3x", SHORT), **stated))
    np.testing.assert_allclose(columns["acc_x"].values, x, rtol=1e-6)
    assert y is None or np.array_equal(columns["acc_y"].values, y)


def test_gt3x_with_mixed_records_and_padding(save):
    records = [
        raw.gt3x_seconds(SHORT[:, :200]).tobytes() + bytes(6),
        raw.gt3x_seconds(SHORT[:, 200:400], 2, packed=True).tobytes(),
        raw.gt3x_records(26, 4, [0x5A]).tobytes(),
        raw.gt3x_records(0, 4, raw.twelve_bits(SHORT[:, 400:433])).tobytes(),
    ]
    columns, said = read(save("gt3x", b"", records, compression=zipfile.ZIP_DEFLATED))
    np.testing.assert_array_equal(axes_of(columns, 433), SHORT[:, :433])
    assert not said


def test_gt3x_without_the_makers_calibration_is_refused(tmp_path):
    members = {"log.bin": raw.gt3x_log([SHORT]), "calibration.json": [b'{"isCalibrated": false}']}
    with pytest.raises(st.DataError, match="raw CSV"):
        st.read_recording(raw.write_gt3x(tmp_path / "a.gt3x", members))


def test_a_large_exponent_in_a_packed_block(save):
    axes = np.tile([[7.5], [-3.25], [0.5]], 240)
    columns, _ = read(save("cwa", *blocks_of("cwa", axes)))
    np.testing.assert_array_equal(axes_of(columns, 240), axes)


@each_binary
def test_options(kind, save):
    path = save(kind, *blocks_of(kind, SHORT))
    epochs = st.read_recording(path, samples=False, timezone="Asia/Seoul")
    assert epochs["enmo"].start == raw.START.tz_localize("Asia/Seoul")
    assert st.read_signal(path, "enmo", timezone="Asia/Seoul") == epochs["enmo"]
    assert st.read_cohort(path, samples=True)["acc_z"].item() == st.read_signal(path, "z")


@pytest.mark.parametrize("samples", [True, False])
@pytest.mark.parametrize(("days", "said"), [(3000, "limit of 200"), (30, "limit of 200,000,000")])
def test_absurd_times_take_no_memory(samples, days, said, save):
    records = [raw.gt3x_seconds(SHORT), raw.gt3x_seconds(SHORT, days * 86_400)]
    path = save("gt3x", b"", [each.tobytes() for each in records])
    if days == 30 and not samples:
        assert "gap of 30 days" in read(path, samples=False)[1]
        return
    tracemalloc.start()
    with pytest.raises(st.DataError, match=said):
        st.read_recording(path, samples=samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_bombs_are_refused(tmp_path, write, monkeypatch):
    for module in (recording, file):
        monkeypatch.setattr(module, "MAX_BYTES", 2**20)
    zeros = bytes(2**23)
    zipped = tmp_path / "a.gt3x"
    raw.write_gt3x(zipped, {"activity.bin": [zeros]}, compression=zipfile.ZIP_DEFLATED)
    rows = (ACTILIFE_HEADER + "0,0,1\n" * 2**20).encode()
    for path in (
        zipped,
        write(zipped.read_bytes()[:20_000], "cut.gt3x"),
        write(gzip.compress(raw.CWA_HEADER + zeros), "a.cwa.gz"),
        write(gzip.compress(rows), "a.csv.gz"),
    ):
        with pytest.raises(st.DataError, match="past the limit"):
            st.read_recording(path)


@pytest.mark.parametrize("kind", [*PER_BLOCK, "csv"])
def test_no_name_or_birth_date_gets_out(kind, save, write):
    if kind == "csv":
        content = (GENEACTIV_HEADER + lines("2025-03-10 15:00:00:{ms:03},{row},1,0,24")).encode()
    else:
        content = save(kind, *blocks_of(kind, SHORT[:, :600])).read_bytes()
    assert b"Simulated" in content
    rng = np.random.default_rng(0)
    for at in rng.integers(0, min(len(content), 1600), 60):
        changed = content[:at] + rng.choice([b"", b"\n", b'"', b",", b"9"]) + content[at + 1 :]
        try:
            shown = repr(read(write(changed)))
        except st.SleepTransformError as error:
            shown = str(error)
        assert "Simulated" not in shown
        assert "1931" not in shown


def test_actilife_rows(write):
    times = [f"3/10/2025 16:00:00.{ms:03}" for ms in (0, 10, 30, 20, *range(50, 200, 10))]
    rows = [f"{time},{row},12" for time, row in zip(times, ROWS, strict=False)]
    rows[5], rows[-1] = f"{times[5]},0,0,0,12", "3/10/2025 16:0"
    names = "Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z,Lux"
    X = st.read_cohort(write(ACTILIFE_HEADER + "\n".join([names, *rows])))
    x = [float(row.split(",")[0]) for row in ROWS]
    assert X["acc_x"].item() == st.Signal(
        [x[0], x[1], x[3], x[2], None, x[4], None, *x[6:18]],
        step_s=0.01,
        start="2025-03-10 16:00",
        unit="g",
    )
    assert X["light"].item().unit == "lux"


def test_times_that_lost_their_milliseconds_are_refused(write):
    with pytest.raises(st.DataError, match="milliseconds"):
        st.read_recording(write(ACTILIFE_HEADER + lines("3/10/2025 16:00:00,{row}")))


@pytest.mark.parametrize(("step_s", "has_angle"), [(1, True), (60, False)])
def test_geneactiv_epochs_give_no_enmo(step_s, has_angle, write):
    times = pd.date_range(raw.START, periods=5, freq=f"{step_s}s")
    rows = "".join(f"{time}:000,0.5,0,0.5,40,0,24.5,7.5,0.1,0.1,0.1,90\n" for time in times)
    columns, _ = read(write(GENEACTIV_HEADER + rows), samples=False)
    found = {name: (each.values[0], each.unit) for name, each in columns.items()}
    assert found == {
        "activity": (7.5, "geneactiv_counts"),
        "light": (40, "lux"),
        "temperature": (24.5, "°C"),
    } | ({"angle": (45, "degrees")} if has_angle else {})


def test_a_damaged_e4_channel_costs_only_itself(tmp_path):
    with zipfile.ZipFile(tmp_path / "e4.zip", "w") as archive:
        archive.writestr("S1/ACC.csv", E4_AXES)
        archive.writestr("S1/HR.csv", "2025-03-10 15:00:10\n1.0\n60\n0\n")
        archive.writestr("S1/TEMP.csv", f"{raw.START_S}\n4.0\n33\nbroken\n")
    columns, said = read(tmp_path / "e4.zip")
    assert set(columns) == {"acc_x", "acc_y", "acc_z", "heart_rate"}
    assert columns["heart_rate"] == st.Signal([60, None], step_s=1, start="2025-03-10 15:00:10Z")
    assert "TEMP.csv is left out" in said
    assert said.count("are in UTC") == 1


@pytest.mark.parametrize(
    ("above", "form"),
    [
        (
            ACTILIFE_HEADER + "Timestamp,X,Y,Z\n,g,g,g\n",
            "",
        ),
        ("Exported by OmGui\n\n", ""),
        (GENEACTIV_HEADER, ",48,0,24.5"),
    ],
    ids=["actilife", "axivity", "geneactiv"],
)
def test_the_first_row_is_found_though_it_lacks_a_value(above, form, write):
    body = lines("2025-03-10 16:00:00.{ms:03},{row}" + form).replace(ROWS[0], "NaN,0.5,0.5")
    y = st.read_recording(write(above + body))["acc_y"]
    assert (y.start, y.n_samples, y.values[0]) == (pd.Timestamp("2025-03-10 16:00"), 60, 0.5)
