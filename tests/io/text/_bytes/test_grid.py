"""Bodies are parsed in blocks and by shape. Wherever a block ends, the result is the plain one."""

import csv
import gzip
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.formats.core import file as file_module
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text import decoding
from sleeptransform.io.text._bytes import cells
from sleeptransform.io.text._bytes.grid import Grid
from sleeptransform.io.text._bytes.packing import packed_blocks
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.table import Table
from tests.benchmarks.timing import peak_bytes

WORDS = ["", "", "a", "1.5", " b ", "c d", "é", "수면", "x,y", 'q"r', "two\nlines", "w" * 70]


def column_of(texts):
    return Column("x", texts, range(1, len(texts) + 1))


def axes_table(n_rows):
    times = np.datetime64("2025-03-10T23:59:00.000") + np.arange(n_rows) * np.timedelta64(20, "ms")
    axes = np.random.default_rng(0).normal(0, 0.5, (n_rows, 3)).round(4)
    return pd.DataFrame(axes, pd.Index(times, name="time"), ["x", "y", "z"])


@pytest.mark.parametrize("seed", range(60))
def test_rows_and_columns_are_those_of_the_csv_module(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(decoding, "_BLOCK", int(rng.integers(5, 400)))
    monkeypatch.setattr(cells, "_ROWS_AT_ONCE", int(rng.integers(1, 200)))
    words = rng.choice(WORDS, rng.integers(2, 8))
    widths = rng.integers(0, 5, 150) if seed % 2 else [3] * 150
    rows = [rng.choice(words, width).tolist() for width in widths]
    text, encoding = io.StringIO(), ["utf-8", "utf-16", "utf-8-sig"][seed % 3]
    quoting = csv.QUOTE_ALL if seed % 4 < 2 else csv.QUOTE_MINIMAL
    csv.writer(text, quoting=quoting, lineterminator="\r\n" if seed % 5 else "\n").writerows(rows)
    blocks = decoding.text_blocks(
        io.BytesIO(text.getvalue().encode(encoding)), encoding, strict=True
    )
    sheet = Sheet(Grid(packed_blocks(blocks, ",")), ",")

    expected = []
    for row in rows:
        expected += [[cell.strip() for cell in row], *[[]] * "".join(row).count("\n")]
    assert list(sheet.rows) == expected
    assert sheet.rows.n_cells.tolist() == list(map(len, expected))
    table = Table(sheet, None, 0, ReadOptions(), goes_on=True)
    assert list(table.lines) == [line for line, row in enumerate(expected, 1) if any(row)]
    for at, column in enumerate(table.columns()):
        plain = [[*row, "", "", "", ""][at] for row in expected if any(row)]
        texts, places = column.distinct()
        assert list(column.cells) == [texts[each] for each in places] == plain
        assert texts == list(dict.fromkeys(plain))


@pytest.mark.parametrize("layout", ["{!r}", "{:.0f}", "{:.4f}", "{:+.9f}", "{:.3e}", "{:,.2f}"])
def test_numbers_are_exactly_pythons(layout):
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-8, 19, 3000)
    texts = [layout.format(value) for value in values.tolist()]
    expected = [float(text.replace(",", "")) for text in texts]
    assert column_of(texts).numbers().tolist() == expected
    swapped = [text.translate({ord(","): ".", ord("."): ","}) for text in texts]
    assert column_of(swapped).numbers().tolist() == expected


@pytest.mark.parametrize(
    "layout",
    ["%Y-%m-%dT%H:%M:%S.%f", "{0.month}/{0.day}/%y {0.hour}:%M:%S", "%d %B %Y %I:%M:%S %p"],
)
def test_times_are_exactly_pandas(layout):
    times = pd.date_range("2024-12-25", periods=3000, freq="7919s")
    texts = [time.strftime(layout.format(time)) for time in times]
    day, time_s, _ = parse_stamps(column_of(texts), None)
    assert (day * 86_400 + time_s).tolist() == [time.timestamp() for time in times]


@pytest.mark.parametrize(
    ("cell", "slip", "message"),
    [
        (2, "0.1o", "column 'y': '0.1o' is not a number"),
        (0, "2025-03-11 00:61:00.000", "column 'time'"),
    ],
)
def test_a_fault_far_down_is_named_by_line_and_column(cell, slip, message, write):
    lines = [line.split(",") for line in axes_table(40_000).to_csv().splitlines()]
    lines[39_000][cell] = slip
    lines.insert(20_000, [])
    with pytest.raises(st.DataError, match=f"Line 39002, {message}"):
        st.read_recording(write("\n".join(map(",".join, lines))))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp949"])
@pytest.mark.parametrize("shift", range(4))
def test_the_head_may_end_within_a_character_or_a_quote(shift, encoding, write):
    rows = "".join(f'{n},W,"{"수면 검사" * 30}\n{"결과" * 30}"\n' for n in range(1, 301))
    with st.collect_problems() as problems:
        night = st.read_hypnogram(write(f"epoch,stage,note{'s' * shift}\n{rows}".encode(encoding)))
    assert (night.n_epochs, problems) == (300, [])


def test_a_code_page_may_show_only_far_down(write):
    rows = "".join(f"{n},Bern\n" for n in range(40_000))
    table = st.read_table(write(f"id,site\n{rows}x,Zürich\n".encode("cp1252")))
    assert table["site"].iloc[-1] == "Zürich"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_pieces_make_the_whole_on_its_true_lines(pack, write, monkeypatch):
    monkeypatch.setattr(file_module, "_PIECE_BYTES", 2**16)
    table = axes_table(20_000)
    file = File(write(pack(f"Title\n\n{table.to_csv()}".encode())), ReadOptions())
    pieces = list(file.tables(file.top.rows[2], 3))
    assert len(pieces) > 2
    assert [line for piece in pieces for line in piece.lines] == list(range(4, 20_004))
    values = np.concatenate([piece.column(3).numbers() for piece in pieces])
    assert values.tolist() == table["z"].tolist()


def test_a_table_takes_a_few_times_its_size(write):
    table = axes_table(150_000)
    path = write(table.to_csv())
    assert st.read_recording(path)["acc_y"].values.tolist() == table["y"].tolist()
    assert peak_bytes(lambda: st.read_recording(path)) < 4 * path.stat().st_size


@pytest.mark.parametrize("rate_hz", [1 / 30, 16, 30])
def test_rows_in_order_give_what_shuffled_ones_do(rate_hz, write):
    seconds = np.delete(np.arange(3000) / rate_hz, np.r_[40:90, 2000]).round(3)
    rows = [f"{at},{n % 90}\n" for n, at in enumerate(seconds)]
    ordered = st.read_signal(write("time_s,angle\n" + "".join(rows)))
    rows[5], rows[6] = rows[6], rows[5]
    swapped = st.read_signal(write("time_s,angle\n" + "".join(rows)))
    np.testing.assert_array_equal(ordered.values, swapped.values)
    assert np.isnan(ordered.values).sum() == 51
    assert ordered.step_s == swapped.step_s == 1 / rate_hz


def test_a_column_of_several_pieces_keeps_its_values_and_lines():
    texts = [f"{n % 977 / 4}" if n % 100 else "" for n in range(70_000)]
    expected = [float(text or "nan") for text in texts]
    np.testing.assert_array_equal(column_of(texts).numbers(), expected)
    texts[500] = texts[69_000] = "x"
    with pytest.raises(st.DataError, match="Line 501, column 'x'"):
        column_of(texts).numbers()


def test_one_long_cell_does_not_widen_the_others():
    column = column_of(["W"] * 20_000 + ["x" * 100_000] + ["W"] * 20_000)
    assert peak_bytes(lambda: (column.distinct(), column.missing())) < 10_000_000


@pytest.mark.parametrize(
    ("unit", "times", "message"),
    [(b"W" * 2**20, 20, "line is past the limit"), (b"1," * 2**17, 1, "100,000 columns")],
    ids=["line", "columns"],
)
def test_limits_of_a_line(unit, times, message, write):
    with pytest.raises(st.DataError, match=message):
        st.read_table(write(gzip.compress(b"a,b\n1,2\n") + gzip.compress(unit) * times))


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_a_file_too_large_for_the_memory_costs_only_its_row(write):
    write(gzip.compress(b"stage\n" + b"W\n" * 9_000_000, 1), "cohort/a.csv.gz")
    good = write("stage\nW\nN2\n", "cohort/b.csv")
    script = f"""
import resource, sleeptransform as st
st.read_cohort({str(good)!r})
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 100 * 2**20,) * 2)
X = st.read_cohort({str(good.parent)!r}, errors="skip")
print(X.index.tolist(), *X.attrs["problems"])
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert printed.startswith("['b']")
    assert "a.csv.gz: There is not enough memory" in printed
