"""Text in other encodings is read rightly, or asked about."""

import pandas as pd
import pytest

import sleeptransform as st
from tests.io.text.files import reasons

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


def test_a_stray_byte_in_utf8_is_named(write):
    with pytest.warns(st.DataWarning, match="Some bytes are not UTF-8"):
        table = st.read_table(write("id,site\na,서울 수면 센터\nb,Z".encode() + b"\xfcrich\n"))
    assert table["site"].tolist() == ["서울 수면 센터", "Z\ufffdrich"]
