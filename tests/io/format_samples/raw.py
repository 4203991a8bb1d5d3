"""A few simulated seconds in each raw format."""

import io

import numpy as np

import sleeptransform as st
from sleeptransform.io.formats.wearable.raw import (
    actilife_raw,
    axivity_csv,
    cwa,
    empatica,
    geneactiv,
    geneactiv_csv,
    gt3x,
)
from tests import raw_files as raw
from tests.io.format_samples import FormatSample

AXES = np.random.default_rng(0).integers(-120, 120, (3, 1200)) / 64
NAMES = ("acc_x", "acc_y", "acc_z")
ROWS = [",".join(map(str, row)) for row in AXES.T[:60]]
ACTILIFE_HEADER = """\
------------ Data File Created By ActiGraph GT3X+ ActiLife v6 date format M/d/yyyy at 100 Hz -------
Serial Number: TAS0000000001
Start Time 15:00:00
Start Date 3/10/2025
Epoch Period (hh:mm:ss) 00:00:00
Download Time 10:00:00
Download Date 3/18/2025
Current Memory Address: 0
Current Battery Voltage: 4.18     Mode = 12
--------------------------------------------------
"""
GENEACTIV_HEADER = (
    "Device Type,GENEActiv\nMeasurement Frequency,100 Hz\nSubject Code,Simulated Name\n"
    "Date of Birth,03/02/1931\n" + "\n" * 96
)


def signals(n_samples, step_s=0.01, start=raw.START):
    return {
        name: st.Signal(values[:n_samples], step_s=step_s, start=start, unit="g")
        for name, values in zip(NAMES, AXES, strict=True)
    }


def zipped(members):
    return raw.write_gt3x(io.BytesIO(), members).getvalue()


def lines(form):
    return "".join(form.format(ms=10 * at, row=row) + "\n" for at, row in enumerate(ROWS))


E4_AXES = f"{raw.START_S}.00, {raw.START_S}.00, {raw.START_S}.00\n32.00, 32.00, 32.00\n" + "".join(
    "{:.0f},{:.0f},{:.0f}\n".format(*row) for row in AXES.T[:60] * 64
)
SAMPLES = [
    FormatSample(
        gt3x, "log.gt3x", lambda: zipped({"log.bin": raw.gt3x_log([AXES])}), signals(1200)
    ),
    FormatSample(
        gt3x,
        "packed.gt3x",
        lambda: zipped({"log.bin": raw.gt3x_log([AXES], packed=True)}),
        signals(1200),
    ),
    FormatSample(
        gt3x,
        "old.gt3x",
        lambda: zipped({"activity.bin": [raw.twelve_bits(AXES[:, :1199])], "lux.bin": [b"d\0"]}),
        signals(1199) | {"light": st.Signal([125], step_s=1, start=raw.START, unit="lux")},
    ),
    *(
        FormatSample(cwa, f"{at:x}.cwa", b"".join(raw.cwa([AXES], layout=at)), signals(1200))
        for at in (0x30, 0x32, 0x62)
    ),
    FormatSample(geneactiv, "wrist.bin", b"".join(raw.geneactiv([AXES])), signals(1200)),
    FormatSample(actilife_raw, "raw.csv", ACTILIFE_HEADER + lines("{row}"), signals(60)),
    FormatSample(axivity_csv, "ax3.csv", lines("2025-03-10 15:00:00.{ms:03},{row}"), signals(60)),
    FormatSample(
        geneactiv_csv,
        "wrist.csv",
        GENEACTIV_HEADER + lines("2025-03-10 15:00:00:{ms:03},{row},48,0,24.5"),
        signals(60),
    ),
    FormatSample(empatica, "ACC.csv", E4_AXES, signals(60, 1 / 32, raw.START.tz_localize("UTC"))),
]
