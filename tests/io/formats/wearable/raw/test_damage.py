"""Raw files that are cut short or zeroed beyond their own blocks: zips, gzips and text."""

import gzip
import io
import struct
import zipfile

import numpy as np
import pytest

import sleeptransform as st
from tests import raw_files as raw
from tests.io.format_samples.raw import ACTILIFE_HEADER, GENEACTIV_HEADER
from tests.io.formats.wearable.raw.test_formats import AXES as LONG
from tests.io.formats.wearable.raw.test_formats import axes_of, blocks_of, read

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

AXES = LONG[:, :6000]
TICKS = (raw.START_S + 62_135_596_800) * 10**7
INFO = f"Sample Rate: 100\nAcceleration Scale: 256\nStart Date: {TICKS}\n"
LOG = raw.gt3x_seconds(AXES).tobytes()
each_packing = pytest.mark.parametrize("packing", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])


class Pipe(io.BytesIO):
    """A zip that is written to this gives each member's size after the member."""

    def seek(self, *_):
        raise OSError


def zipped(members, packing=zipfile.ZIP_DEFLATED, target=io.BytesIO):
    with zipfile.ZipFile(content := target(), "w", packing) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def cut(content):
    return content[: len(content) * 4 // 5]


def zeroed(content):
    at = len(cut(content))
    return content[:at] + bytes(900) + content[at + 900 :]


def text(header, form):
    rows = (
        form.format(s=at / 100, row=",".join(map(str, row)))
        for at, row in enumerate(AXES.T.tolist())
    )
    return (header + "\n".join(rows) + "\n").encode()


def share_kept(path, cause, truth=AXES):
    """Whatever is read is right and in its place, and the loss is told."""
    columns, said = read(path)
    axes = axes_of(columns, truth.shape[1])
    there = ~np.isnan(axes[0])
    np.testing.assert_array_equal(axes[:, there], truth[:, there])
    assert cause in said
    return there.mean()


@each_packing
@pytest.mark.parametrize("name", ["log.bin", "activity.bin"])
def test_a_cut_gt3x_is_read_up_to_the_cut(name, packing, write):
    samples = LOG if name == "log.bin" else raw.twelve_bits(AXES).tobytes()
    content = zipped({"info.txt": INFO, "log.txt": "", name: samples}, packing)
    assert share_kept(write(cut(content), "a.gt3x"), "cut short") > 0.75
    assert share_kept(write(content[:-30], "b.gt3x"), "cut short") == 1


def test_the_logged_settings_stand_in_for_a_lost_info_txt(write):
    settings = struct.pack("<HHIHHI", 0, 55, 0x09400000, 1, 10, 100)  # 256 to 1 g, and 100 Hz
    log = raw.gt3x_records(21, 0, list(settings)).tobytes() + LOG
    path = write(cut(zipped({"log.bin": log, "info.txt": INFO})), "a.gt3x")
    assert share_kept(path, "cut short") > 0.75
    with pytest.raises(st.DataError, match=r"cut short, and has lost the info\.txt"):
        st.read_recording(write(cut(zipped({"log.bin": LOG, "info.txt": INFO})), "b.gt3x"))


@pytest.mark.parametrize("name", ["link_100hz", "link_idle_sleep"])
def test_a_real_gt3x_that_is_cut(name, shared, write):
    path = shared / f"data/devices/actigraph/{name}.gt3x"
    whole, part = (read(each)[0]["acc_z"] for each in (path, write(cut(path.read_bytes()), "a")))
    assert part.start == whole.start
    np.testing.assert_array_equal(part.values, whole.values[: part.n_samples])


@pytest.mark.parametrize("target", [io.BytesIO, Pipe])
def test_a_cut_e4_zip_ends_with_a_whole_line(target, write):
    members = {
        "HR.csv": f"{raw.START_S}\n1\n60\n61\n",
        "tags.csv": "",
        "TEMP.csv": f"{raw.START_S}\n4\n" + "".join(f"{30 + g}\n" for g in AXES[0]),
    }
    content = zipped(members, target=target)
    for size in range(len(cut(content)), len(cut(content)) + 4):
        columns, said = read(write(content[:size], "e4.zip"))
        degrees = columns["temperature"].values
        np.testing.assert_array_equal(degrees, 30 + AXES[0, : max(degrees.size, 4500)])
        assert columns["heart_rate"].values.tolist() == [60, 61]
        assert "cut short" in said
    # Zeros unpack to rows that look sound.
    assert list(read(write(cut(content) + bytes(200), "e4.zip"))[0]) == ["heart_rate"]


def test_a_cut_zip_of_something_else_is_called_damaged(write):
    with pytest.raises(st.DataError, match="zip file is damaged or cut short"):
        st.read_recording(write(cut(zipped({"xl/workbook.xml": LOG})), "a.xlsx"))


def test_a_zeroed_stretch_in_the_old_layout(write):
    members = {"activity.bin": raw.twelve_bits(AXES).tobytes(), "info.txt": INFO}
    columns, said = read(write(zeroed(zipped(members, zipfile.ZIP_STORED)), "a.gt3x"))
    assert np.isnan(columns["acc_x"].values).sum() == pytest.approx(200, abs=1)
    assert np.sum(axes_of(columns, 6000)[0] == AXES[0]) >= 6000 - 201
    assert "others may be wrong" in said
    with pytest.raises(st.DataError, match="damaged"):
        st.read_recording(write(zeroed(zipped(members)), "b.gt3x"))


@pytest.mark.parametrize("kind", ["cwa", "bin", "csv"])
def test_a_cut_gzip(kind, write):
    truth = AXES if kind == "csv" else LONG[:, :30_000]
    header, blocks = (
        (text(ACTILIFE_HEADER, "{row}"), []) if kind == "csv" else blocks_of(kind, truth)
    )
    short = cut(gzip.compress(header + b"".join(blocks), 1))
    assert share_kept(write(short, f"a.{kind}.gz"), "cut short", truth) > 0.75
    with pytest.raises(st.DataError, match="damaged"):
        st.read_recording(write(short + bytes(200), f"b.{kind}.gz"))


@pytest.mark.parametrize(
    ("header", "form", "kept"),
    [
        (ACTILIFE_HEADER, "{row}", 0.8),
        (ACTILIFE_HEADER, "3/10/2025 15:00:{s:06.3f},{row}", 1),
        ("", "2025-03-10 15:00:{s:06.3f},{row}", 1),
        (GENEACTIV_HEADER, "2025-03-10 15:00:{s:06.3f},{row},48,0,24.5", 1),
    ],
    ids=["untimed", "actilife", "axivity", "geneactiv"],
)
def test_a_zeroed_stretch_of_text(header, form, kept, write):
    path = write(zeroed(text(header, form)), "a.csv")
    assert share_kept(path, "zeros in place of text") == pytest.approx(kept, abs=0.005)


def test_a_geneactiv_header_that_is_padded_with_zeros(write):
    header = GENEACTIV_HEADER.replace("Activ\n", "Activ\0\0\0\n").replace("Name", "Name\0\0 ")
    columns, said = read(write(text(header, "2025-03-10 15:00:{s:06.3f},{row},48,0,24.5"), "a.csv"))
    np.testing.assert_array_equal(axes_of(columns, 6000), AXES)
    assert not said


@pytest.mark.parametrize(("n_spoilt", "idle_s"), [(11, 282), (3000, 62)])
def test_idle_time_does_not_run_on_through_damage(n_spoilt, idle_s, write):
    def record(kind, time_s, *payload):
        return raw.gt3x_records(kind, time_s, payload).tobytes()

    before = raw.gt3x_seconds(AXES[:, :2000]).tobytes() + record(3, 20, 8) + record(2, 80, 1, 1)
    after = record(2, 200, 1, 1) + record(3, 300, 9) + raw.gt3x_seconds(AXES, 300).tobytes()
    log = before + b"\x55" * n_spoilt + after
    columns, _ = read(write(zipped({"log.bin": log, "info.txt": INFO}), "a.gt3x"))
    assert columns["idle"].duration_s.tolist() == [idle_s]


def test_times_in_milliseconds_do_not_bias_a_fast_rate(write):
    rows = "".join(f"2025-03-10 15:00:{at / 790:06.3f},0,0,1\n" for at in range(3000))
    assert 1 / st.read_recording(write(rows))["acc_x"].step_s == pytest.approx(800, rel=0.02)


def test_samples_split_by_decimal_commas_do_not_pass_for_epochs(write):
    rows = "".join(f"2025-03-10 15:00:00:{ms}0,0,5,0,5,0,7,48,5,0,24,5\n" for ms in range(10, 60))
    with pytest.raises(st.DataError, match="decimal commas"):
        st.read_recording(write(GENEACTIV_HEADER + rows))
