"""Made-up scorings for the tests of several formats."""

import sleeptransform as st
from tests.io.format_samples.scorings import lines

NIGHT_BOUTS = [(0, 600, "W"), (600, 3000, "2"), (3600, 600, "R"), (4200, 600, "W")]
STAGE_NOTES = [(at, length, f"Sleep stage {stage}") for at, length, stage in NIGHT_BOUTS]


def nsrr(*events):
    rows = (
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{label}</EventConcept>"
        f"<Start>{at}</Start><Duration>{length}</Duration></ScoredEvent>"
        for kind, label, at, length in [("Stages|Stages", "Stage 2 sleep|2", 0, 4800), *events]
    )
    return lines("<PSGAnnotation><ScoredEvents>", rows, "</ScoredEvents></PSGAnnotation>")


def one_row(folder):
    with st.collect_problems():
        return st.read_cohort(folder, id_pattern=r"(?P<id>S1)").iloc[0]
