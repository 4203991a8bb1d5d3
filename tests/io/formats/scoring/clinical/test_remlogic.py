"""RemLogic's exports. All files are made up."""

import pytest

import sleeptransform as st
from tests.factories import night
from tests.io.format_samples.scorings import lines
from tests.io.samples import START


@pytest.mark.parametrize(
    ("date", "header"),
    [
        ("Aufnahmedatum:\t25.03.2025", "Schlafstadium\tZeit [hh:mm:ss]\tEreignis\tDauer[s]"),
        ("Recording Date:\t25/03/2025", "Univaihe\tKello [hh:mm:ss]\tTapahtuma\tKesto[s]"),
    ],
)
def test_remlogic_in_other_languages(date, header, write):
    rows = ["W\t23:50:00\tSLEEP-S0\t30", "R\t23:50:30\tSLEEP-RE\t30"]
    path = write(lines("RemLogic Event Export", date, "", header, rows))
    assert st.read_recording(path) == {"hypnogram": night("W R", start=START)}
