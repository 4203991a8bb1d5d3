"""Every reader gives the clean result for every way of saving."""

import contextlib

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.io import samples
from tests.io.samples import CLINICAL, FORMS, SAMPLES, XML, saved

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", SAMPLES)
def test_recording(name, form, write):
    path = write(saved(SAMPLES[name], **FORMS[form]), "검사 é/파일.dat")
    assert st.read_recording(path) == SAMPLES[name].reads_as


@pytest.mark.parametrize("form", FORMS)
def test_clinical_table(form, write):
    table = st.read_table(write(saved(CLINICAL, **FORMS[form]))).rename(columns=str.lower)
    assert table["subject"].tolist() == ["007", "NA", "12"]
    assert table["seen_date"].tolist() == list(
        pd.to_datetime(["2025-03-25", "2025-04-01", "2025-03-25"])
    )
    np.testing.assert_array_equal(table["score"], [1.5, np.nan, 20.25])
    assert table["sex"].tolist() == ["f", "m", "f"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("name", XML)
def test_xml(name, newline, encoding, write):
    recording = st.read_recording(
        write((XML[name] + "<!-- é -->").replace("\n", newline).encode(encoding))
    )
    assert recording["hypnogram"].stages.tolist() == samples.STAGES
    assert recording["events"].to_frame().iloc[0, :2].tolist() == [300, 4.5]


@pytest.mark.parametrize("form", ["clean", "gzip"])
def test_a_damaged_clinical_table_gives_a_result_or_our_own_error(form, write):
    n_read = 0
    for changed in samples.damaged(saved(CLINICAL, **FORMS[form])):
        with contextlib.suppress(st.SleepTransformError):
            assert len(st.read_table(write(changed))) > 0
            n_read += 1
    assert n_read < 125
