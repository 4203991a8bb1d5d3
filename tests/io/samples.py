"""A small simulated file in each text format, and the ways in which people save such files."""

import csv
import datetime as dt
import gzip
import io
from typing import NamedTuple

import numpy as np
import openpyxl

import sleeptransform as st
from tests.factories import labels
from tests.io.formats.edf.files import edf_bytes

START = dt.datetime(2025, 3, 25, 23, 50)
STAGES = labels("W:4 N1:3 N2:12 N3:9 N2:4 R:6 W:2")
BOUTS = [
    (0, 120, "W"),
    (120, 90, "N1"),
    (210, 360, "N2"),
    (570, 270, "N3"),
    (840, 120, "N2"),
    (960, 180, "R"),
    (1140, 60, "W"),
]
NIGHT = st.Hypnogram(STAGES)
DATED_NIGHT = st.Hypnogram(STAGES, start=START)
COUNTS = [37 * at % 500 for at in range(40)]
LEVELS = [95.5 - at % 7 * 0.25 for at in range(40)]


def at(seconds):
    return START + dt.timedelta(seconds=seconds)


def signal(values, step_s=30, start=START):
    return st.Signal(values, step_s=step_s, start=start)


class Sample(NamedTuple):
    """Cells are text, numbers, dates or times, so that each form can write them its own way."""

    notes: list
    header: list | None
    rows: list
    reads_as: dict
    delimiter: str = ","


def _epochs():
    return [(n, at(30 * n), stage) for n, stage in enumerate(STAGES)]


SAMPLES = {
    "epochs": Sample(
        [], ["epoch", "stage"], [[n + 1, s] for n, _, s in _epochs()], {"hypnogram": NIGHT}
    ),
    "timed stages": Sample(
        [], ["time", "stage"], [[t, s] for _, t, s in _epochs()], {"hypnogram": DATED_NIGHT}
    ),
    "eannot": Sample([], None, [[s] for s in STAGES], {"hypnogram": NIGHT}),
    "annot": Sample(
        [],
        ["class", "instance", "channel", "start", "stop", "meta"],
        [[s, ".", ".", float(a), float(a + d), "."] for a, d, s in BOUTS]
        + [["apnea", ".", ".", 300.5, 315.0, "."]],
        {"hypnogram": NIGHT, "events": st.Events([300.5], 14.5, "apnea")},
        "\t",
    ),
    "bids": Sample(
        [],
        ["onset", "duration", "trial_type"],
        [[30.0 * n, 30.0, s] for n, _, s in _epochs()],
        {"hypnogram": NIGHT},
        "\t",
    ),
    "polyman": Sample(
        [],
        ["Date", "Time", "Recording onset", "Duration", "Annotation", "Linked channel"],
        [[at(a).date(), at(a).time(), a, d, f"Sleep stage {s}", ""] for a, d, s in BOUTS],
        {"hypnogram": DATED_NIGHT},
    ),
    "remlogic": Sample(
        [
            ["RemLogic Event Export"],
            ["Patient:", "simulated"],
            ["Recording Date:", START.date()],
            [],
            ["Events Included:"],
            ["APNEA"],
            [],
        ],
        ["Sleep Stage", "Time [hh:mm:ss]", "Event", "Duration[s]"],
        [[s, t.time(), f"SLEEP-{s}", 30] for _, t, s in _epochs()]
        + [["N3", at(700).time(), "APNEA", 12.5]],
        {"hypnogram": DATED_NIGHT, "events": st.Events([700], 12.5, "APNEA", start=START)},
        "\t",
    ),
    "domino": Sample(
        [
            ["Signal ID: SchlafProfil\\profil"],
            ["Start Time: 25.03.2025 23:50:00"],
            ["Rate: 30 s"],
            [],
        ],
        None,
        [[t.time(), s] for _, t, s in _epochs()],
        {"hypnogram": DATED_NIGHT},
        ";",
    ),
    "events": Sample(
        [],
        ["onset_s", "duration_s", "label"],
        [[10.5, 12.25, "Hypopnea"], [90.0, 3.5, "Arousal"]],
        {"events": st.Events([10.5, 90], [12.25, 3.5], ["Hypopnea", "Arousal"])},
    ),
    "trace": Sample(
        [["Event Data Export"], ["Trace Name: SpO2"], []],
        None,
        [[t.time(), LEVELS[n]] for n, t, _ in _epochs()],
        {"spo2": signal(LEVELS, start="23:50")},
        "\t",
    ),
    "watch": Sample(
        [],
        ["timestamp", "heart_rate", "activity"],
        [[t, LEVELS[n], COUNTS[n]] for n, t, _ in _epochs()],
        {"heart_rate": signal(LEVELS), "activity": signal(COUNTS)},
    ),
    "actiware": Sample(
        [
            ["Actiware Export File (Version 05.00)"],
            ["Epoch Length:", 30, "seconds"],
            [],
            ["Line", "Date", "Time", "Marker", "Interval Status"],
            [],
        ],
        ["Line", "Date", "Time", "Activity", "White Light", "Sleep/Wake", "Interval Status"],
        [
            [
                n + 1,
                t.date(),
                t.time(),
                COUNTS[n],
                LEVELS[n],
                int(s == "W"),
                "EXCLUDED" if n == 5 else "REST",
            ]
            for n, t, s in _epochs()
        ],
        {
            "sleep_wake": st.Hypnogram(labels("W:4 S ? S:32 W:2"), start=START),
            "in_bed": st.Events(0, 1200, "in_bed", start=START),
            **{
                name: signal(np.where(np.arange(40) == 5, np.nan, v))
                for name, v in (("activity", COUNTS), ("light", LEVELS))
            },
        },
    ),
    "actilife": Sample(
        [
            ["------------ Data Table File Created By ActiGraph ActiLife v6 -----------"],
            ["Epoch Period (hh:mm:ss) 00:00:30"],
            ["-" * 50],
        ],
        ["Date", "Time", "Axis1", "Axis2", "Vector Magnitude"],
        [[t.date(), t.time(), COUNTS[n], 1, LEVELS[n]] for n, t, _ in _epochs()],
        {"activity": signal(COUNTS)},
    ),
    "awd": Sample(
        [["simulated"], ["25-Mar-2025"], ["23:50"], [" 2 "], ["00"], ["V000000"], ["X"]],
        None,
        [[count] for count in COUNTS],
        {"activity": signal(COUNTS)},
    ),
    "diary": Sample(
        [],
        ["date", "bedtime", "wake_time"],
        [[at(86400 * day).date(), START.time(), dt.time(7, 20)] for day in range(3)],
        {
            name: st.Events([0, 86400, 172800], 27000, label, start=START)
            for name, label in (("diary", "sleep"), ("in_bed", "in_bed"))
        },
    ),
}
CLINICAL = Sample(
    [],
    ["subject", "seen_date", "score", "sex"],
    [
        ["007", START.date(), 1.5, "f"],
        ["NA", dt.date(2025, 4, 1), "NA", "m"],
        ["12", START.date(), 20.25, "f"],
    ],
    {},
)
SYNONYMS = {
    "epoch": "Epoch #",
    "stage": "Sleep Stage",
    "timestamp": "DateTime",
    "heart_rate": "HR (bpm)",
    "activity": "Counts",
    "onset_s": "Start [s]",
    "duration_s": "Length",
    "label": "Event",
    "bedtime": "Lights out",
    "wake_time": "Get up",
}


def _twelve_hour(time, words, before=False):
    clock, word = f"{(time.hour - 1) % 12 + 1}:{time:%M:%S}", words[time.hour >= 12]
    return f"{word} {clock}" if before else f"{clock} {word}"


def _cell_text(cell, date_format, clock, decimal):
    if date_format == "serial" and isinstance(cell, dt.date):
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        return f"{(moment - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1):.11g}"
    if isinstance(cell, dt.datetime):
        return f"{cell:{date_format}} {clock(cell.time())}"
    if isinstance(cell, dt.date):
        return f"{cell:{date_format}}"
    if isinstance(cell, dt.time):
        return clock(cell)
    return str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)


def saved(
    sample,
    *,
    delimiter=None,
    encoding="utf-8",
    newline="\n",
    decimal=".",
    quoting=csv.QUOTE_MINIMAL,
    date_format="%Y-%m-%d",
    clock=dt.time.isoformat,
    title=(),
    each_row=lambda row: row,
    each_name=lambda name: name,
    empty_row=None,
    pack=lambda content: content,
    workbook=False,
):
    header = [[each_name(name) for name in sample.header]] if sample.header else []
    body = [*sample.rows[:2], *([] if empty_row is None else [empty_row]), *sample.rows[2:]]
    above = [*([line] for line in title), *sample.notes]
    if workbook:
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in above + header + body:
            book.active.append(row)
        book.save(content)
        return content.getvalue()
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=delimiter or sample.delimiter, lineterminator=newline, quoting=quoting
    )
    for n, row in enumerate(above + header + body):
        cells = [_cell_text(cell, date_format, clock, decimal) for cell in row]
        writer.writerow(each_row(cells) if n >= len(above) and cells else cells)
    return pack(text.getvalue().encode(encoding))


FORMS = {
    "clean": {},
    "byte-order mark": {"encoding": "utf-8-sig"},
    "UTF-16": {"encoding": "utf-16"},
    "UTF-16 without a mark": {"encoding": "utf-16-be"},
    "CP949": {"encoding": "cp949", "title": ["수면 검사 결과"]},
    "CP1252": {"encoding": "cp1252", "title": ["Données exportées à 20 °C"]},
    "CRLF": {"newline": "\r\n"},
    "CR": {"newline": "\r"},
    "CR CR LF": {"newline": "\r\r\n"},
    "comma": {"delimiter": ","},
    "semicolon": {"delimiter": ";"},
    "tab": {"delimiter": "\t"},
    "decimal comma": {"delimiter": ";", "decimal": ","},
    "quoted decimal comma": {"delimiter": ",", "decimal": ","},
    "quotes": {"quoting": csv.QUOTE_ALL},
    "trailing separators": {"each_row": lambda row: [*row, "", ""]},
    "title and notes": {
        "title": ["Sleep study export", "Site 3, second floor; checked twice", " "]
    },
    "empty row": {"empty_row": []},
    "stray spaces": {"each_row": lambda row: [f" {cell}  " for cell in row]},
    "upper case": {"each_name": str.upper},
    "lower case": {"each_name": str.lower},
    "synonyms": {"each_name": lambda name: SYNONYMS.get(name, name)},
    "dotted dates": {"date_format": "%d.%m.%Y"},
    "day first": {"date_format": "%d/%m/%Y"},
    "month first": {"date_format": "%m/%d/%Y"},
    "Excel serials": {"date_format": "serial"},
    "12-hour clock": {"clock": lambda time: _twelve_hour(time, ["AM", "PM"])},
    "Korean clock": {
        "date_format": "%Y. %m. %d.",
        "clock": lambda time: _twelve_hour(time, ["오전", "오후"], before=True),
        "encoding": "cp949",
    },
    "gzip": {"pack": gzip.compress},
    "xlsx": {"workbook": True},
}


def wonambi(raters=("A",), marks=""):
    epochs = "".join(
        f"<epoch><epoch_start>{30 * n}</epoch_start><epoch_end>{30 * n + 30}</epoch_end>"
        f"<stage>{stage}</stage></epoch>"
        for n, stage in enumerate(STAGES)
    )
    arousal = "<event><event_start>300</event_start><event_end>304.5</event_end></event>"
    scoring = f'<events><event_type type="Arousal">{arousal}</event_type></events>'
    scoring += f"<stages>{epochs}</stages><cycles>{marks}</cycles>"
    dataset = f"<dataset><start_time>{START.isoformat()}</start_time></dataset>"
    body = "".join(f'<rater name="{name}">{scoring}</rater>' for name in raters)
    return f'<?xml version="1.0"?>\n<annotations>{dataset}{body}</annotations>'


_CODES = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "R": 5}
_APNEA = "<Start>300</Start><Duration>4.5</Duration></ScoredEvent>"
XML = {
    "wonambi": wonambi(),
    "nsrr": "<PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>\n"
    + f"<ScoredEvent><EventConcept>Apnea|Apnea</EventConcept>{_APNEA}"
    + "".join(
        f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>x|{_CODES[s]}</EventConcept><Start>{a}</Start><Duration>{d}</Duration></ScoredEvent>\n"
        for a, d, s in BOUTS
    )
    + "</ScoredEvents></PSGAnnotation>",
    "profusion": f"<CMPStudyConfig><ScoredEvents><ScoredEvent><Name>Apnea</Name>{_APNEA}"
    + "</ScoredEvents><SleepStages>"
    + "".join(f"<SleepStage>{_CODES[s]}</SleepStage>\n" for s in STAGES)
    + "</SleepStages></CMPStudyConfig>",
}


def edf(annotations=None, **channels):
    if annotations is None:
        annotations = [(a, d, f"Sleep stage {s}") for a, d, s in BOUTS]
    return edf_bytes(START, annotations, **channels)


def agd():
    import sqlite3

    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE data (dataTimestamp INTEGER, axis1 REAL)")
    first = (START - dt.datetime.min) // dt.timedelta(seconds=1)
    database.executemany(
        "INSERT INTO data VALUES (?, ?)",
        [((first + 30 * n) * 10**7, c) for n, c in enumerate(COUNTS)],
    )
    database.commit()
    content = database.serialize()
    database.close()
    return content


def pdf(*rows):
    """A page on which each column of the rows is drawn in a run of its own, as in real reports."""
    from pypdf import PdfWriter
    from pypdf.generic import ContentStream, DictionaryObject, NameObject

    def names(**entries):
        return DictionaryObject(
            {
                NameObject(f"/{k}"): NameObject(v) if isinstance(v, str) else v
                for k, v in entries.items()
            }
        )

    writer, content = PdfWriter(), io.BytesIO()
    page = writer.add_blank_page(700, 800)
    font = names(Type="/Font", Subtype="/Type1", BaseFont="/Helvetica")
    page[NameObject("/Resources")] = names(Font=names(F1=font))
    stream = ContentStream(None, writer)
    drawn = [
        f"BT /F1 10 Tf {40 + 160 * x} {700 - 20 * y} Td ({cell}) Tj ET"
        for x, column in enumerate(zip(*rows, strict=True))
        for y, cell in enumerate(column)
    ]
    stream.set_data("\n".join(drawn).encode())
    page.replace_contents(stream)
    writer.write(content)
    return content.getvalue()


def damaged(content, n_cuts=25, n_edits=100):
    """Seeded copies that are cut short, or have three places overwritten."""
    rng = np.random.default_rng(0)
    yield from (content[:cut] for cut in rng.integers(0, len(content), n_cuts))
    inserts = [b'"', b"\n", b",", b"\t", b"-", b"9" * 12, b"e99", b"\0", b":", b"nan", b"inf", b"."]
    for _ in range(n_edits):
        changed = bytearray(content)
        reach = len(content) if rng.random() < 0.5 else min(len(content), 600)
        for at in rng.integers(0, reach, 3):
            new = inserts[rng.integers(len(inserts))] if rng.random() < 0.5 else rng.bytes(1)
            changed[at : at + rng.integers(0, 3)] = new
        yield bytes(changed)
