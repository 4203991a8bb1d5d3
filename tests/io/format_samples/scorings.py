"""One simulated night, in the layout of each scoring program and oximeter."""

import json

import sleeptransform as st
from sleeptransform.io.formats.oximetry import emay, wellue
from sleeptransform.io.formats.scoring.clinical import domino, noxturnal, philips, profusion_events
from sleeptransform.io.formats.scoring.luna import eannot as luna_epochs
from sleeptransform.io.formats.scoring.luna import xml_annotations as luna_xml
from sleeptransform.io.formats.scoring.research import (
    bids,
    elan,
    mne_annotations,
    scoring_hero,
    utime,
    visbrain,
    wfdb,
    yasa_json,
    yasa_text,
)
from tests.io.format_samples import FormatSample
from tests.io.samples import BOUTS, DATED_NIGHT, NIGHT, STAGES, START, at, signal

_PHILIPS_STAGES = {"W": "Wake", "R": "REM", **{f"N{n}": f"NonREM{n}" for n in "123"}}
_RK = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "R": 5}
_REM_SECOND = {"W": 1, "R": 2, "N1": 3, "N2": 4, "N3": 5}
_EPOCHS = [(30 * n, stage) for n, stage in enumerate(STAGES)]
_LEVELS = [95 - n % 7 for n in range(40)]
_OXIMETRY = {"spo2": signal(_LEVELS, 4), "heart_rate": signal([61] * 40, 4)}


def apnea(label):
    return st.Events([300], 14.5, label, start=START)


def lines(*parts):
    """Lines, and iterables of lines, as one text."""
    return "".join(f"{line}\n" for p in parts for line in ([p] if isinstance(p, str) else p))


def rml(author="User", others=""):
    stages = "".join(f'<Stage Type="{_PHILIPS_STAGES[s]}" Start="{a}"/>\n' for a, _, s in BOUTS)
    return (
        '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><Acquisition><Sessions>'
        f"<Session><RecordingStart>{START.isoformat()}</RecordingStart><Duration>1200</Duration>"
        "</Session></Sessions></Acquisition><ScoringData><Events>"
        '<Event Family="Respiratory" Type="ObstructiveApnea" Start="300" Duration="14.5"/>'
        f"</Events><StagingData>{others}<{author}Staging><NeuroAdultAASMStaging>{stages}"
        f"</NeuroAdultAASMStaging></{author}Staging></StagingData></ScoringData></PatientStudy>"
    )


def nox(header, wake, event):
    spans = [*((a, 30, wake if s == "W" else s) for a, s in _EPOCHS), (300, 14.5, event)]
    rows = (f"{at(a):%d/%m/%Y %T},{at(a + d):%d/%m/%Y %T},{s},{d}," for a, d, s in sorted(spans))
    return lines(f"{header},", "[],[],[],[s],", rows)


def ring(header, stamp="%T %b %d %Y"):
    return lines(
        header, (f'"{at(4 * n):{stamp}}",{v},61,{n % 3},0,0' for n, v in enumerate(_LEVELS))
    )


def sidecar(levels, column="staging"):
    return json.dumps({column: {"Levels": levels}})


LUNA_XML = lines(
    "<Annotations><StartTime>23.50.00</StartTime><Instances>",
    (
        f'<Instance class="{s}"><Start>{a}</Start><Duration>{d}</Duration></Instance>'
        for a, d, s in BOUTS
    ),
    "</Instances></Annotations>",
)
BIDS = lines("onset\tduration\tstaging", (f"{a}\t0\t{_REM_SECOND[s]}" for a, s in _EPOCHS))
LEVELS = {str(code): stage for stage, code in _REM_SECOND.items()}
_HERO = [
    [{"epoch": a // 30 + 1, "start": a, "end": a + 30, "stage": s} for a, s in _EPOCHS],
    [{"key": "A", "event": "Arousal", "start": 300, "end": 304}],
]
_NIGHT, _DATED = {"hypnogram": NIGHT}, {"hypnogram": DATED_NIGHT}

SAMPLES = [
    FormatSample(philips, "night.rml", rml(), _DATED | {"events": apnea("ObstructiveApnea")}),
    FormatSample(
        profusion_events,
        "scored_events.txt",
        lines("23:55:00,11,N2,Hypopnée,0:14.5,-,-,Dos"),
        {"events": apnea("Hypopnée").with_start("23:50")},
    ),
    FormatSample(utime, "night.ids", lines(f"{a},{d},{s}" for a, d, s in BOUTS), _NIGHT),
    FormatSample(luna_xml, "night.xml", LUNA_XML, {"hypnogram": NIGHT.with_start("23:50")}),
    FormatSample(
        luna_epochs,
        "night.eannot",
        lines("L", STAGES, "L"),
        {"hypnogram": st.Hypnogram(["?", *STAGES, "?"], lights_off_s=30, lights_on_s=1230)},
    ),
    FormatSample(
        bids, "sub-1_events.tsv", BIDS, _NIGHT, neighbours={"sub-1_events.json": sidecar(LEVELS)}
    ),
    FormatSample(
        domino,
        "Flow Events.txt",
        lines(
            ["Signal ID: FlowD\\flow", "Start Time: 3/25/2025 11:50:00 PM", "Unit: s"],
            ["Signal Type: Impuls", "", "23:55:00,000-23:55:14,500; 15;Hypopnoe; N2"],
        ),
        {"events": apnea("Hypopnoe")},
    ),
    FormatSample(
        elan,
        "night.hyp",
        lines(
            ["time_base 30.000000", "sampling_period 0.01", "epoch_nb 40", "epoch_list"],
            (_RK[s] for s in STAGES),
        ),
        _NIGHT,
    ),
    FormatSample(
        visbrain,
        "bouts.txt",
        lines(
            ["*Duration_sec\t1200.0", "*Datafile\tnight one.edf"],
            (f"{s}\t{a + d:.1f}" for a, d, s in BOUTS),
        ),
        _NIGHT,
    ),
    FormatSample(
        visbrain,
        "samples.txt",
        lines(_REM_SECOND[s] for s in STAGES),
        _NIGHT,
        neighbours={
            "samples_description.txt": lines("time 30.0", (f"{s} {c}" for c, s in LEVELS.items()))
        },
    ),
    FormatSample(
        mne_annotations,
        "night.txt",
        lines(
            ["# MNE-Annotations", f"# orig_time : {START}", "# onset, duration, description"],
            (f"{a:.1f},{d:.1f},Sleep stage {s}" for a, d, s in BOUTS),
        ),
        _DATED,
    ),
    FormatSample(
        noxturnal,
        "events.csv",
        nox("Anfangszeit,Endzeit,Ereignis,Dauer", "Wach", "A. Obstruktiv"),
        _DATED | {"events": apnea("A. Obstruktiv")},
    ),
    FormatSample(
        scoring_hero,
        "night.json",
        json.dumps(_HERO),
        _NIGHT | {"events": st.Events([300], 4, "Arousal")},
    ),
    FormatSample(
        wfdb,
        "night.an",
        lines(
            f'{a // 60:5}:{a % 60:02}.000 {250 * a:8}     "    0    0    0\t{s.lstrip("N")}'
            for a, s in _EPOCHS
        ),
        _NIGHT,
    ),
    FormatSample(
        yasa_json,
        "night.json",
        json.dumps({"values": STAGES, "n_stages": 5, "freq": "30s", "start": START.isoformat()}),
        _DATED,
    ),
    FormatSample(
        yasa_text,
        "night.txt",
        lines("# 1: Wake, 2: REM, 3: N1, 4: N2, 5: N3", (_REM_SECOND[s] for s in STAGES)),
        _NIGHT,
    ),
    FormatSample(
        wellue,
        "ring.csv",
        ring("Time,Oxygen Level,Pulse Rate,Motion,O2 Reminder,PR Reminder"),
        _OXIMETRY,
    ),
    FormatSample(
        emay,
        "oximeter.csv",
        lines(
            "Date,Time,SpO2(%),PR(bpm)",
            (f"{at(4 * n):%m/%d/%Y,%I:%M:%S %p},{v},61" for n, v in enumerate(_LEVELS)),
        ),
        _OXIMETRY,
    ),
]
