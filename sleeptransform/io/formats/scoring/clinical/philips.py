"""The RML of Philips Sleepware."""

from itertools import pairwise
from xml.etree.ElementTree import Element

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.marks import LIGHTS_OFF, LIGHTS_ON
from sleeptransform.io.formats.scoring.core.xml_tree import (
    Row,
    events_of,
    number_at,
    stages_of,
    start_of,
    text_at,
    xml_tree,
)
from sleeptransform.io.options import Recording


def read_rml(file: File) -> Recording:
    """The scorer's stages, or else the machine's, and the events. The patient is not kept."""
    root, options = xml_tree(file), file.options
    sessions = root.findall(".//sessions/session")
    if len(sessions) > 1:
        warn(
            f"The study has {len(sessions)} sessions, which are taken to follow without a break.",
            kind="several_sessions",
        )
    start = start_of(text_at(sessions[0], "recordingstart"), options) if sessions else None
    length_s = sum(number_at(session, "duration", default=0) for session in sessions)
    channels = {each.get("EdfSignal"): text_at(each, "label") for each in root.iter("channel")}
    events = [
        (number_at(each, "@Start"), number_at(each, "@Duration", 0), _label(each, channels))
        for each in root.findall(".//scoringdata/events/event")
    ]
    for path, label in ((".//lightsoff", LIGHTS_OFF), (".//lightson", LIGHTS_ON)):
        if text_at(root, path).replace(".", "", 1).isdecimal() and number_at(root, path):
            events.append((number_at(root, path), 0, label))
    stages = stages_of(_bouts(_changes(root), length_s), start, options.coding, options)
    return scored(stages, events_of(events, start), options)


def _label(event: Element, channels: dict[str | None, str]) -> str:
    """The event's type, and for a failed channel which one it is."""
    failed = event.find("channelfail")
    channel = "" if failed is None else channels.get(failed.get("EdfSignal", ""), "")
    return f"{text_at(event, '@Type')} {channel}".strip()


def _changes(root: Element) -> list[tuple[float, str]]:
    """Sleepware keeps a list for each set of rules, and those not in use are all unscored."""
    for author in ("userstaging", "machinestaging"):
        used = [
            rules
            for rules in root.findall(f".//{author}/*")
            if any(text_at(stage, "@Type") != "NotScored" for stage in rules.iter("stage"))
        ]
        if not used:
            continue
        chosen = next((rules for rules in used if "aasm" in rules.tag), used[0])
        if author == "machinestaging":
            warn(
                "No scorer has staged this study, so the machine's stages are read.",
                kind="machine_staging",
            )
        elif len(used) > 1:
            warn(
                f"The study is staged by several rules, and only <{chosen.tag}> is read.",
                kind="several_staging_rules",
            )
        changes = [(number_at(s, "@Start"), text_at(s, "@Type")) for s in chosen.iter("stage")]
        return sorted(changes, key=lambda change: change[0])
    return []


def _bouts(changes: list[tuple[float, str]], length_s: float) -> list[Row]:
    if changes and length_s < changes[-1][0]:
        raise DataError(
            "The last stage lasts until the session's <Duration>, which is missing or earlier. "
            "Export the study again."
        )
    edges = pairwise([*changes, (length_s, "")])
    return [(at_s, end_s - at_s, label) for (at_s, label), (end_s, _) in edges if end_s > at_s]


FORMAT = Format(
    name="Philips Sleepware RML",
    gives=("hypnogram", "events"),
    notes="The scorer's stages, or else the machine's",
    tested_on_real_output=False,
    evidence=Evidence.SIGNATURE,
    suffixes=(".rml",),
    recognises=lambda file: file.xml_root == "patientstudy",
    read=read_rml,
)
