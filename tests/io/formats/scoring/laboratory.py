"""One made-up night, as several laboratories' programs write it.

It has 10 min of wake, 50 of N2, 10 of REM and 10 of wake, so 6 events give an AHI of 6.
"""

import sleeptransform as st
from tests.io.format_samples.scorings import lines
from tests.io.samples import START, at

BOUTS = [(0, 600, "W"), (600, 3000, "N2"), (3600, 600, "R"), (4200, 600, "W")]
EPOCHS = [(first + s, stage) for first, length, stage in BOUTS for s in range(0, length, 30)]
NIGHT = st.Hypnogram([stage for _, stage in EPOCHS])
ONSETS = [1020 + 305 * n for n in range(6)]


def domino(name, kind, rows, unit=""):
    head = [f"Signal ID: {name}", f"Start Time: {START:%d.%m.%Y %T}", f"Unit: {unit}"]
    return lines(head, f"Signal Type: {kind}", "", rows)


def domino_events(name, label, delay_s=0):
    spans = (f"{at(s + delay_s):%T},000-{at(s + delay_s + 15):%T},000; 15;{label}" for s in ONSETS)
    return domino(name, "Impuls", spans, "s")


def listed(rows):
    return lines("onset\tduration\tdescription", ("\t".join(map(str, each)) for each in rows))


PROFILE = domino("SchlafProfil\\profil", "Discret", (f"{at(s):%T},000; {x}" for s, x in EPOCHS))
