"""One simulated night, in the layout of each scoring program and oximeter."""

import sleeptransform as st
from sleeptransform.io.formats.scoring import luna_epochs, luna_xml, philips
from tests.io.format_samples import FormatSample
from tests.io.samples import BOUTS, DATED_NIGHT, NIGHT, STAGES, START

_PHILIPS_STAGES = {"W": "Wake", "R": "REM", **{f"N{n}": f"NonREM{n}" for n in "123"}}
APNEA = st.Events([300], 14.5, "ObstructiveApnea", start=START)


def rml(author="User", others=""):
    stages = "".join(f'<Stage Type="{_PHILIPS_STAGES[s]}" Start="{at}"/>\n' for at, _, s in BOUTS)
    return (
        '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><Acquisition><Sessions>'
        f"<Session><RecordingStart>{START.isoformat()}</RecordingStart><Duration>1200</Duration>"
        "</Session></Sessions></Acquisition><ScoringData><Events>"
        '<Event Family="Respiratory" Type="ObstructiveApnea" Start="300" Duration="14.5"/>'
        f"</Events><StagingData>{others}<{author}Staging><NeuroAdultAASMStaging>{stages}"
        f"</NeuroAdultAASMStaging></{author}Staging></StagingData></ScoringData></PatientStudy>"
    )


LUNA_XML = (
    "<Annotations><StartTime>23.50.00</StartTime><Instances>"
    + "".join(
        f'<Instance class="{s}"><Start>{at}</Start><Duration>{d}</Duration></Instance>\n'
        for at, d, s in BOUTS
    )
    + "</Instances></Annotations>"
)

SAMPLES = [
    FormatSample(philips, "night.rml", rml(), {"hypnogram": DATED_NIGHT, "events": APNEA}),
    FormatSample(luna_xml, "night.xml", LUNA_XML, {"hypnogram": NIGHT.with_start("23:50")}),
    FormatSample(
        luna_epochs,
        "night.eannot",
        "\n".join(["L", *STAGES, "L"]),
        {"hypnogram": st.Hypnogram(["?", *STAGES, "?"], lights_off_s=30, lights_on_s=1230)},
    ),
]
