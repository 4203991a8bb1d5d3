"""Philips' RML files. All are made up."""

import pytest

import sleeptransform as st
from tests.io.format_samples.scorings import lines, rml
from tests.io.samples import DATED_NIGHT, at


def test_philips_prefers_the_scorer_to_the_machine(write):
    machine = '<MachineStaging><A><Stage Type="REM" Start="0"/></A></MachineStaging>'
    assert st.read_hypnogram(write(rml(others=machine))) == DATED_NIGHT
    with pytest.warns(st.DataWarning, match="machine's stages"):
        assert st.read_hypnogram(write(rml("Machine"))) == DATED_NIGHT


def test_a_failed_oximeter_channel_in_rml_masks_spo2(row):
    failed = (
        '<Event Type="ChannelFail" Start="0" Duration="60"><ChannelFail EdfSignal="7"/></Event>'
    )
    channels = '<Channel EdfSignal="7"><Label>SpO2</Label></Channel><Acquisition>'
    study = rml().replace("<Events>", f"<Events>{failed}").replace("<Acquisition>", channels)
    study = study.replace('"Wake"', '"NonREM2"')
    trace = lines("time,spo2", (f"{at(s):%F %T},{70 if s < 60 else 95}" for s in range(1200)))
    assert row(study, trace)["t90_min"] == 0
