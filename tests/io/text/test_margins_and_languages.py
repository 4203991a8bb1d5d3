"""Files as people leave them: units and totals, spreadsheets' leavings, and other languages."""

import datetime as dt
import gzip
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sleeptransform as st

RATE = st.Signal([60, 61, 62, 63], step_s=60, start="23:00")
ROWS = "23:00,60\n23:01,61\n23:02,62\n23:03,63\n"


def reasons(read, *arguments, **options):
    with st.collect_problems() as problems:
        return read(*arguments, **options), [each.reason for each in problems]


def workbook(rows, prepare=lambda book: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    prepare(book)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("units", ["hh:mm,bpm", "[],[1/min]", ",(bpm)", "-,beats/min", "-,-"])
def test_a_row_of_units_is_no_data(units, write):
    assert st.read_signal(write(f"time,hr\n{units}\n{ROWS}")) == RATE


def test_a_row_of_units_says_what_the_times_are_in(write):
    events = st.read_events(write("onset,duration,event\nmin,ms,\n2,12500,Apnea\n"))
    assert events == st.Events([120], 12.5, "Apnea")


def test_a_row_of_units_leaves_a_clinical_tables_names(write):
    table = st.read_table(write("id,age,weight\n,years,kg\na,70,61.5\nb,72,80\n"))
    assert table.to_dict("list") == {"id": ["a", "b"], "age": [70, 72], "weight": [61.5, 80]}


@pytest.mark.parametrize("last", ["Total,246", "Mean:,61.5", "Summe,246\nMittelwert,61.5", ",246"])
def test_a_total_is_named_and_left_out(last, write):
    rate, said = reasons(st.read_signal, write(f"time,hr\n{ROWS}{last}\n"))
    assert rate == RATE
    assert said[-1] == "Line 6 is taken for a total under the table, and is not read."


def test_a_last_row_that_only_lacks_its_time_is_no_total(write):
    with pytest.raises(st.DataError, match="Line 6, column 'time'"):
        st.read_signal(write(f"time,hr\n{ROWS},64\n"))


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#WERT!", "#¡REF!", "########"])
def test_a_spreadsheets_error_is_missing_with_one_warning(error, write):
    rate, said = reasons(st.read_signal, write(f"time,hr\n{ROWS}".replace("61", error)))
    np.testing.assert_array_equal(rate.values, [60, np.nan, 62, 63])
    assert len(said) == 1
    assert f"the first {error!r} on line 3" in said[0]
    with pytest.warns(st.DataWarning, match="line 2"):
        table = st.read_table(write(f"id,score\na,{error}\nb,2\n"))
    np.testing.assert_array_equal(table["score"], [np.nan, 2])


def test_full_width_digits(write):
    wide = {code: code + 0xFEE0 for code in b"0123456789.:-/"}
    rows = "2025/03/10 23:00,95.5\n2025/03/10 23:01,-3\n".translate(wide)
    expected = st.Signal([95.5, -3], step_s=60, start="2025-03-10 23:00")
    assert st.read_signal(write(f"time,angle\n{rows}")) == expected


@pytest.mark.parametrize("small", [512, 12])
def test_a_point_that_may_be_for_thousands_is_asked_about(small, write):
    path = write(f"time\tactivity\n23:00\t{small}\n23:01\t27.000\n")
    with pytest.raises(st.DataError, match=r"Line 3, column 'activity': '27.000' may have a"):
        st.read_signal(path)
    assert st.read_signal(path, decimal=",").values.tolist() == [small, 27_000]
    assert st.read_signal(path, decimal=".").values.tolist() == [small, 27]


@pytest.mark.parametrize(
    ("rows", "onsets"),
    [
        ("27.000\t10.000\tApnea\n90.125\t12.000\tApnea", [27, 90.125]),
        ("27.125\t10\tApnea\n900\t12.5\tApnea", [27.125, 900]),
        ("27.125\t10\tApnea\n9000\t12\tApnea", [27.125, 9000]),
        ("512\t10,5\tApnea\n27.000\t12\tApnea", [512, 27_000]),
    ],
)
def test_other_cells_settle_such_a_point(rows, onsets, write):
    assert st.read_events(write(f"onset\tduration\tevent\n{rows}\n")).onset_s.tolist() == onsets


@pytest.mark.parametrize(
    ("written", "date"),
    [
        ("25. März 2025", "2025-03-25"),
        ("25-Mrz-25", "2025-03-25"),
        ("03-Okt-2025", "2025-10-03"),
        ("3 févr. 2025", "2025-02-03"),
        ("1er août 2025", "2025-08-01"),
        ("14 juil. 2025", "2025-07-14"),
        ("14 juin 2025", "2025-06-14"),
        ("05-mag-2025", "2025-05-05"),
        ("5 de diciembre de 2025", "2025-12-05"),
        ("5 mrt 2025", "2025-03-05"),
        ("5\xa0mars\u202f2025", "2025-03-05"),
        ("Sept 5, 2025", "2025-09-05"),
        ("2025年3月5日", "2025-03-05"),
        ("3월 05 2025", "2025-03-05"),
    ],
)
def test_month_names(written, date, write):
    path = write(f"time;hr\n{written} 23:00;60\n{written} 23:01;61\n")
    assert st.read_signal(path).start == pd.Timestamp(f"{date} 23:00")


def test_a_month_that_could_be_two_is_refused(write):
    with pytest.raises(st.DataError, match=r"Line 2.*no real date"):
        st.read_signal(write("time;hr\n14 jui 2025 23:00;60\n14 jui 2025 23:01;61\n"))


NAMES = {
    "cp1251": ["Москва", "Иванов", "женский", "Санкт-Петербург", "ЖЕНЩИНА", "Київ"],
    "gbk": ["北京", "女", "男", "张伟", "阿尔茨海默病", "上海第一医院"],
    "cp932": ["東京", "女性", "たなか", "アルツハイマー", "睡眠時間", "山田太郎"],
    "cp949": ["서울", "남", "여", "김민수", "알츠하이머", "수면 검사"],
    "cp1252": ["Zürich", "Besançon", "créée", "Größe", "20 °C", "it’s", "à", "São João"],
}


@pytest.mark.parametrize("encoding", NAMES)
def test_a_code_page_is_right_or_asked_about(encoding, write):
    for name in NAMES[encoding]:
        table, said = reasons(st.read_table, write(f"id,x\n1,{name}\n".encode(encoding)))
        assert table["x"].item() == name or "pass encoding" in said[0]
    rows = "".join(f"{at},{name}\n" for at, name in enumerate(NAMES[encoding]))
    table, said = reasons(st.read_table, write(f"id,x\n{rows}".encode(encoding)))
    assert (table["x"].tolist(), said) == (NAMES[encoding], [])


@pytest.mark.parametrize(
    ("encoding", "text"), [("cp1253", "Θεσσαλονίκη γυναίκα"), ("big5", "臺北市立醫院 睡眠中心")]
)
def test_another_code_page_is_never_misread_in_silence(encoding, text, write):
    path = write(f"id,x\n1,{text}\n".encode(encoding))
    assert "pass encoding" in reasons(st.read_table, path)[1][0]
    assert st.read_table(path, encoding=encoding)["x"].item() == text


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize(
    "table",
    [
        {"id": ["a", "b"], "drugs": ["donepezil; sertraline", "x; y"], "age": [70, 71]},
        {"id": ["a", "b", "c"], "drugs": ["none", "x|y", "x|y|z"]},
        {"id": ["# 1", "PSG 2", "PSG 3", "PSG 4"], "tst": [1.5, 2, 3, None], "n": [1, 2, 3, None]},
        {"id": ["a", "#2", "PSG 3"], "tst": [1.5, None, None]},
        {"id": ["a", "b"], "note": ['said "no",\ntwice', "-"], "x": [0.1234567890123456, -1e-300]},
    ],
)
def test_what_is_written_is_read_back(table, suffix, tmp_path):
    written = pd.DataFrame(table)
    st.write_table(written, tmp_path / f"t{suffix}")
    read, said = reasons(st.read_table, tmp_path / f"t{suffix}")
    pd.testing.assert_frame_equal(read, written, check_exact=True)
    assert not said


def test_a_note_under_a_clinical_table_is_no_person(write):
    with pytest.warns(st.DataWarning, match="Line 4 is taken for a note"):
        table = st.read_table(write("id,age\na,70\nb,71\nAges are at baseline,\n"))
    assert table["id"].tolist() == ["a", "b"]


def test_comments_and_a_repeated_header_are_no_rows(write):
    rows = ROWS.replace("23:02", "# checked, twice\n#paused\ntime,hr\n23:02")
    assert st.read_signal(write(f"time,hr\n{rows}")) == RATE


def test_a_rule_under_the_table_is_no_row(write):
    with pytest.warns(st.DataWarning, match="Line 6 is taken for a rule"):
        assert st.read_signal(write(f"time,hr\n{ROWS}-------\n")) == RATE


def test_among_seconds_the_word_is_at_fault(write):
    with pytest.raises(st.DataError, match="Line 4, column 'time': 'end' is not a number"):
        st.read_signal(write("time,hr\n0,60\n1,60\nend,60\n"))


def test_a_stray_byte_in_utf8_is_named(write):
    with pytest.warns(st.DataWarning, match="Some bytes are not UTF-8"):
        table = st.read_table(write("id,site\na,서울 수면 센터\nb,Z".encode() + b"\xfcrich\n"))
    assert table["site"].tolist() == ["서울 수면 센터", "Z\ufffdrich"]


def test_a_bar_in_every_label_does_not_split_the_rows(write):
    path = write("onset,duration,event\n30,10,Hypopnea|Hypopnea\n90,10,Hypopnea|Hypopnea\n")
    assert st.read_events(path).onset_s.tolist() == [30, 90]


def test_a_long_title_over_few_rows_does_not_split_them_at_spaces(write):
    title = "".join(f"Setting number {n} is 5\n" for n in range(9))
    rows = "time,hr,light\n2025-03-10 23:00,60,1\n2025-03-10 23:01,61,2\n"
    assert st.read_signal(write(title + rows), "heart_rate").values.tolist() == [60, 61]


def test_a_hidden_sheet_is_read_only_by_name(write):
    def hide_the_first(book):
        book.active.sheet_state = "hidden"
        shown = book.create_sheet("Now")
        for row in (["id", "age"], ["a", 71], ["b", 72]):
            shown.append(row)
        book.active = shown

    path = write(workbook([["id", "age"], ["a", 1], ["b", 2]], hide_the_first))
    with pytest.warns(st.DataWarning, match="only 'Now' is read"):
        assert st.read_table(path)["age"].tolist() == [71, 72]
    assert st.read_table(path, sheet="Sheet")["age"].tolist() == [1, 2]


def test_a_formula_without_a_value_is_named(write):
    with pytest.warns(st.DataWarning, match="no stored value.*1 in all, the first in B3"):
        table = st.read_table(write(workbook([["id", "age"], ["a", 70], ["b", "=B2+1"]])))
    np.testing.assert_array_equal(table["age"], [70, np.nan])


def test_a_duration_of_over_a_day(write):
    rows = [["onset", "duration", "event"], [0, dt.timedelta(hours=26), "Artefact"]]
    assert st.read_events(write(workbook(rows))).duration_s.tolist() == [26 * 3600]
    assert st.read_table(write(workbook(rows)))["duration"].item() == "26:00:00"


def test_hours_may_count_on_past_a_day_but_a_slip_is_refused(write):
    rows = "".join(f"{hour}:00:00,60\n" for hour in range(22, 28))
    assert st.read_signal(write(f"time,hr\n{rows}")).n_samples == 6
    with pytest.raises(st.DataError, match=r"Line 3.*no time of day"):
        st.read_signal(write(f"time,hr\n{rows}".replace("23:", "32:")))


@pytest.mark.parametrize("read", [st.read_recording, st.read_table])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            json.dumps([{"time": 0, "hr": 60}, {"time": 1, "hr": 61}], indent=1),
            "This JSON is in no",
        ),
        (json.dumps(["W", "N1", "N2"], indent=0), "This JSON is in no"),
        (json.dumps([0, 1, 2, 2, 2], indent=0), "This JSON is in no"),
        ("<html><body>\nstage\nW\nN1\n</body></html>", "XML"),
        (np.random.default_rng(0).integers(1, 256, 3000, np.uint8).tobytes(), "neither text nor"),
        (np.arange(3000, dtype="<i2").tobytes(), "neither text nor"),
        (gzip.compress(bytes(2**20)), "neither text nor"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old or locked Office file"),
        (" \r\n\r\n", "empty"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_is_no_table_is_never_parsed_as_one(content, message, read, write):
    with pytest.raises(st.DataError, match=message):
        read(write(content))
