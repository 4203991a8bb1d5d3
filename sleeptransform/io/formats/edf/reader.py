"""EDF, EDF+ and BDF, with the flaws that real files have."""

import re

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.signals import asked_channel
from sleeptransform.io.formats.edf.channels import (
    by_name,
    given_channels,
    known_channels,
)
from sleeptransform.io.formats.edf.layout import Channel, read_layout
from sleeptransform.io.formats.edf.records import read_annotations
from sleeptransform.io.formats.edf.signals import OpenEdf, read_channel
from sleeptransform.io.formats.edf.stages import (
    given_stage_channel,
    known_stage_channel,
    read_stage_channel,
)
from sleeptransform.io.formats.scoring.core.annotations import annotated
from sleeptransform.io.options import NotARecording, ReadOptions, Recording
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.vocabulary import key_of
from sleeptransform.messages import argument
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.clock import in_zone, shifted

_START = re.compile(rb"0 {7}[^\n\r]{160}|\xffBIOSEMI")


def read_edf(file: File) -> Recording:
    """Annotations, and the channels asked for or known by name. No other channel is loaded."""
    options = file.options
    with file.open() as stream:
        with as_damage("EDF"):
            layout = read_layout(stream)
            times_s, listed = read_annotations(stream, layout)
        for flaw in layout.flaws:
            warn(f"Flawed EDF: {flaw}.", kind="flawed_edf")
        # The header's time is in whole seconds, and the first record's holds the fraction.
        lead_s = float(times_s[0]) if times_s.size and 0 < times_s[0] < 1 else 0.0
        start = in_zone(shifted(layout.start, lead_s) if lead_s else layout.start, options.timezone)
        onset_s = np.round(listed.onset_s - lead_s, 7)
        recording = annotated(
            Events(onset_s, listed.duration_s, listed.labels, start=start), options
        )
        channels = by_name(layout)
        edf = OpenEdf(stream, layout, start, times_s - lead_s)
        if options.wants("signals") and (channels or options.only):
            recording |= _signals(edf, channels, options, has_more=bool(recording))
        if options.wants("stages"):
            recording = _with_stage_channel(recording, edf, channels, options)
    if not recording and options.only is None:
        raise NotARecording(
            f"The EDF has no annotations, and no channel that is known by name: {list(channels)}. "
            "Say what one holds with "
            + argument("columns")
            + ", or read it with "
            + argument("channel")
            + ".",
            kind="edf_without_known_channels",
        )
    return recording


def _with_stage_channel(
    recording: Recording, edf: OpenEdf, channels: dict[str, Channel], options: ReadOptions
) -> Recording:
    """Add the stages of a channel. Annotated stages come first, unless the user names a channel."""
    if channel := given_stage_channel(channels, options):
        return recording | read_stage_channel(edf, channel, options)
    channel = known_stage_channel(channels, options)
    if channel is None or "hypnogram" in recording or "sleep_wake" in recording:
        return recording
    try:
        return recording | read_stage_channel(edf, channel, options)
    except DataError as error:
        if options.only or not recording:
            raise
        warn("The EDF's stages are not read. " + error.reason, kind="edf_stages_not_read")
        return recording


def _signals(
    edf: OpenEdf, channels: dict[str, Channel], options: ReadOptions, has_more: bool
) -> Recording:
    """A channel that cannot be read is only a warning, unless the file has nothing else."""
    given = given_channels(channels, options)
    wanted = known_channels(channels, options) | given
    asked = asked_channel(options)
    if options.only and asked:
        if asked not in wanted:
            raise DataError(
                f"There is no channel {options.channel!r}. Choose from {list(channels)}.",
                kind="no_such_channel",
            )
        wanted = {asked: wanted[asked]}
    signals, faults = {}, []
    for ours, names in wanted.items():
        try:
            candidates = {name: channels[name] for name in names}
            signals[ours] = _best_of(edf, ours, candidates, options, is_given=ours in given)
        except DataError as error:
            faults.append(error)
    if faults and not signals and (options.only or not has_more):
        raise faults[0]
    for fault in faults:
        warn(fault.reason, kind=fault.kind or "edf_channel_not_read")
    return signals


def _best_of(
    edf: OpenEdf, ours: str, channels: dict[str, Channel], options: ReadOptions, is_given: bool
) -> Signal:
    """The first channel, unless another has over twice as many readings."""
    signals: dict[str, Signal] = {}
    shares: dict[str, float] = {}
    faults = []
    for name, channel in channels.items():
        is_twin = any(channel.label == channels[each].label for each in signals)
        if max(shares.values(), default=0) >= 0.5 and not is_twin:
            continue
        is_asked = key_of(channel.label) == key_of(options.channel or "")
        try:
            signals[name] = read_channel(edf, ours, channel, is_given=is_given or is_asked)
        except DataError as error:
            faults.append(error)
        else:
            shares[name] = 1 - float(np.isnan(signals[name].values).mean())
    if not signals:
        raise faults[0]
    best = next(name for name, share in shares.items() if 2 * share >= max(shares.values()))
    if others := [name for name in signals if signals[name] != signals[best] and shares[name]]:
        warn(
            f"Several channels hold {ours}, and {best!r} is read. For another, pass "
            + argument("columns", {others[0]: ours})
            + ".",
            kind="several_edf_channels",
        )
    return signals[best]


FORMAT = Format(
    name="EDF, EDF+, BDF",
    gives=("hypnogram", "events", "spo2", "heart_rate"),
    notes="ResMed's too. Only channels known by name, or asked for, are loaded; see [EDF](#edf)",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    suffixes=(".edf", ".bdf", ".rec"),
    recognises=lambda file: bool(_START.match(file.head)),
    read=read_edf,
)
