"""Simulated files of the watches that give counts."""

import pandas as pd

import sleeptransform as st
from sleeptransform.io.formats.wearable.counts import (
    actical,
    actilife,
    actiware,
    awd,
    biobank,
    condor,
    daqtometer,
    motionwatch,
    tempatilumi,
)
from tests.io.format_samples import FormatSample

START = "2025-03-04 23:58"
# Four minutes across midnight: the date, day first; the time; a count; a second value.
ROWS = [
    ("04/03/2025", "23:58:00", 7, 12),
    ("04/03/2025", "23:59:00", 0, 0),
    ("05/03/2025", "00:00:00", 310, 25),
    ("05/03/2025", "00:01:00", 4, 3),
]


def signal(values, unit=None, step_s=60, start=START):
    return st.Signal(values, step_s=step_s, start=start, unit=unit)


def lines(pattern):
    """A line for each row, from its date d or iso, time t, count a and second value b."""
    return "".join(
        pattern.format(d=d, iso="-".join(d.split("/")[::-1]), t=t, a=a, b=b, still=int(a < 5))
        + "\n"
        for d, t, a, b in ROWS
    )


def actilife_text(body, mode, *, start="3/4/2025", download="3/14/2025", title="ActiLife v6.13"):
    return (
        f"------------ Data File Created By ActiGraph {title} -----------\nSerial Number: SIM\n"
        f"Start Time 23:58:00\nStart Date {start}\nEpoch Period (hh:mm:ss) 00:01:00\n"
        f"Download Time 12:00:00\nDownload Date {download}\nCurrent Memory Address: 0\n"
        f"Current Battery Voltage: 4.05     Mode = {mode}\n{'-' * 50}\n{body}"
    )


def awd_text(serial, body):
    return f"Simulated Name\n04-Mar-2025\n23:58\n 4 \n40\n{serial}\nF\n{body}"


def channel(name, data, offset=0):
    return (
        f"<change><channel><name>{name}</name><units>x</units><epoch>60</epoch>"
        f'<offset>{offset}</offset><data encoding="text">\n{data},</data></channel></change>\n'
    )


def mtn_text(*channels):
    properties = {"+UserName": "Simulated Name", "=StartTime": "2025-03-04 23:58:00"}
    changes = "".join(
        f"<change><property><name>{name}</name><content>{content}</content></property></change>\n"
        for name, content in [("=StartTime", "2020-01-01 00:00:00"), *properties.items()]
    )
    return (
        f'<?xml version="1.0"?>\n<motionfile><log2>{changes}{"".join(channels)}</log2></motionfile>'
    )


CONDOR_HEAD = (
    "+-------------+ Condor Instruments Report +-------------+\nSUBJECT_NAME : Simulated Name\n"
    "+-------------------------------------------------------+\n"
    "DATE/TIME;MS;TEMPERATURE;EXT TEMPERATURE;PIM;PIMn;ZCM;LIGHT;AMB LIGHT;STATE\n"
)
ACTICAL_HEAD = (
    "Actical List Export File  (Version 03.00)\nIdentity:,Simulated Name\n\n"
    "------------------- Epoch-by-Epoch Data --------------------\n"
    "Epoch#,Elapsed,Date,Time,Activity,Steps,Activity\n,Seconds,,,Counts,,Intensity\n"
    ",,,,,,(1=sedentary)\n"
)
COUNTS, OTHERS = ([row[at] for row in ROWS] for at in (2, 3))
LABELS = st.Hypnogram(["W", "S", "W", "S"], epoch_s=60, start=START)
LONDON = pd.Timestamp(START, tz="Europe/London")
LIT = {"activity": signal(COUNTS), "light": signal(OTHERS)}
WALKED = {"activity": signal(COUNTS), "steps": signal(OTHERS, "steps")}

SAMPLES = [
    FormatSample(actilife, "mode13.csv", actilife_text(lines("{a},1,2,{b}"), 13), WALKED),
    FormatSample(actilife, "old.dat", actilife_text("  7  12  0  0  310  25\n  4  3\n", 1), WALKED),
    FormatSample(awd, "light.AWD", awd_text("L11", lines("{a} , {b},00 M")), LIT),
    FormatSample(
        awd, "wrist.awc", awd_text("B11", "170\n65\n290\n0\n\n" + lines("{a} , {b}")), WALKED
    ),
    FormatSample(
        actiware,
        "dutch.csv",
        "Actiware-exportbestand (versie 05.00)\n\nLijn,Datum,Tijd,Markering,Intervalstatus\n\n"
        "Lijn,Datum,Tijd,Activiteit,Wit licht,Slapen/waken,Intervalstatus\n\n"
        + lines('1,{d},{t},{a},"{b},00",0,RUST').replace("0,RUST", "0,UITGEZONDERD", 1),
        {"activity": signal([None, *COUNTS[1:]]), "light": signal([None, *OTHERS[1:]])},
    ),
    FormatSample(
        actical,
        "list.csv",
        ACTICAL_HEAD
        + "0,30,04-Mar-25,23:58,7,12,1\n1,60,04-Mar-25,23:59,0,0,1\n2,90,04-Mar-25,23:59,9,1,1\n",
        {"activity": signal([7, 0, 9], "actical_counts", 30, "2025-03-04 23:58:30")},
    ),
    FormatSample(
        condor,
        "acttrust.txt",
        CONDOR_HEAD + lines("{d} {t};0;31.50;20.00;{a};0.1;5;{b}.00;1.00;{still}"),
        {**LIT, "temperature": signal([31.5] * 4, "°C"), "sleep_wake": LABELS},
    ),
    FormatSample(
        daqtometer,
        "daqtometer.csv",
        "Start: 2025-03-04 23:58:00 GMT\n\nSerial number:,1,1\nName:,Light,Accelleration X+Y\n"
        "Store rate:,60,60\n\n" + lines("{iso} {t},{b},{a}"),
        LIT,
    ),
    FormatSample(
        tempatilumi,
        "tempatilumi.txt",
        "Nº de Série: 0\n\nData; Hora; Evento; Temperatura; Luminosidade; Atividade\n"
        + lines("{iso}; {t}; 0; 30,5; {b}; {a};"),
        {**LIT, "temperature": signal([30.5] * 4)},
    ),
    FormatSample(
        biobank,
        "sample-timeSeries.csv",
        "time,acc,light,sleep\n" + lines("{iso} {t}.000000+0000 [Europe/London],{a},1.0,{still}.0"),
        {"activity": signal(COUNTS, "mg", start=LONDON)},
    ),
    FormatSample(
        motionwatch,
        "watch.mtn",
        mtn_text(
            channel("motion", "1"), channel("motion", "7,0,\n310,4"), channel("Light", "12,0,25,3")
        ),
        LIT,
    ),
]
