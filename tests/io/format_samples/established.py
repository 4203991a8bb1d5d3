"""The formats whose files ``tests.io.samples`` writes."""

from functools import partial

import pandas as pd

from sleeptransform.io.formats.edf import reader as edf
from sleeptransform.io.formats.generic import any_table, parquet
from sleeptransform.io.formats.oximetry import pdf_report, trace
from sleeptransform.io.formats.scoring.clinical import domino, nsrr, profusion, remlogic
from sleeptransform.io.formats.scoring.luna import annot as luna
from sleeptransform.io.formats.scoring.research import wonambi
from sleeptransform.io.formats.wearable.counts import actilife, actiware, agd, awd
from tests.io import samples
from tests.io.format_samples import FormatSample

_OWN_READERS = {
    "annot": luna,
    "remlogic": remlogic,
    "domino": domino,
    "trace": trace,
    "actiware": actiware,
    "actilife": actilife,
    "awd": awd,
}
_XML_READERS = {"wonambi": wonambi, "nsrr": nsrr, "profusion": profusion}
_WATCH = samples.SAMPLES["watch"]

SAMPLES = [
    *(
        FormatSample(
            _OWN_READERS.get(name, any_table), f"{name}.txt", samples.saved(each), each.reads_as
        )
        for name, each in samples.SAMPLES.items()
    ),
    *(
        FormatSample(_XML_READERS[name], f"{name}.xml", text, ("hypnogram", "events"))
        for name, text in samples.XML.items()
    ),
    FormatSample(
        any_table, "watch.xlsx", partial(samples.saved, _WATCH, workbook=True), _WATCH.reads_as
    ),
    FormatSample(
        parquet,
        "night.parquet",
        pd.DataFrame({"stage": samples.STAGES}).to_parquet,
        {"hypnogram": samples.NIGHT},
    ),
    FormatSample(
        edf,
        "night.edf",
        partial(samples.edf, SpO2=samples.LEVELS),
        {"hypnogram": samples.DATED_NIGHT, "spo2": samples.signal(samples.LEVELS)},
    ),
    FormatSample(agd, "week.agd", samples.agd, {"activity": samples.signal(samples.COUNTS)}),
    FormatSample(
        pdf_report,
        "report.pdf",
        partial(samples.pdf, ["Total Sleep Time:", "300 minutes"]),
        {"report_tst_min": 300},
    ),
]
