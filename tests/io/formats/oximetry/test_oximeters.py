"""Oximeters' exports. All files are made up."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.io.format_samples.scorings import lines, ring
from tests.io.samples import START


@pytest.mark.parametrize(
    "header",
    [
        "Zeit,Sauerstoffgehalt,Pulsfrequenz,Bewegung,O2-Erinnerung,PR-Erinnerung",
        "Aika,Happitaso,Syke,Liike,O2-muistutus,PR-muistutus",
    ],
)
def test_wellue_in_other_languages(header, write):
    read = st.read_recording(write(ring(header, "%T %d/%m/%Y")))
    assert list(read) == ["spo2", "heart_rate"]
    assert (read["spo2"].start, read["spo2"].values[:2].tolist()) == (START, [95, 94])


@pytest.mark.parametrize("day", ["2025-10-07", "2025-07-10"])
def test_an_oximeters_file_name_settles_its_date(day, write):
    text = "Time,Oxygen Level,Pulse Rate,Motion\n23:04:37 07/10/2025,96,60,0\n"
    text += "23:04:41 07/10/2025,--,--,0\n"
    spo2 = st.read_signal(write(text, f"O2Ring 1234_{day.replace('-', '')}230437.csv"), "spo2")
    assert spo2.start == pd.Timestamp(f"{day} 23:04:37")
    assert np.isnan(spo2.values).tolist() == [False, True]
    with pytest.raises(st.DataError, match="date_order"):
        st.read_recording(write(text))


@pytest.mark.parametrize(
    ("name", "header", "cells"),
    [
        (
            "a.csv",
            "Time,SpO2(%),Pulse Rate(bpm),Motion,A,B,",
            "11:00:{}PM Oct 7, 2025,95,60,0,0,0,",
        ),
        ("a.csv", "Aika,Happitaso,Syke,Liike", "23:00:{} Oct 07 2025,95,60,0"),
        ("a_1759870800000.csv", "Time,Oxygen Level,Pulse,Motion", "23:00:{} 07/10/2025,95,60,0"),
        ("a_20251007.csv", "Time,Oxygen Level,Pulse,Motion", "10/07/2025 23:00:{},95,60,0"),
        ("a-20251007.csv", "Fecha,Hora,SpO2(%),FP(lpm)", "07/10/2025,23:00:{},95,60"),
    ],
)
def test_oximeters(name, header, cells, write):
    read = st.read_recording(write(lines(header, map(cells.format, range(10, 50, 4))), name))
    assert read["spo2"] == st.Signal([95] * 10, step_s=4, start="2025-10-07 23:00:10", unit="%")
    assert read["heart_rate"].values.tolist() == [60] * 10
