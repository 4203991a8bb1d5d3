"""A hypnogram that an EDF stores as an ordinary signal of stage codes."""

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.edf.channels import channels_named
from sleeptransform.io.formats.edf.layout import Channel
from sleeptransform.io.formats.edf.signals import OpenEdf, read_channel
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import runs
from sleeptransform.recordings.stages import UNSCORED, encode

_ROLES = (*names.STAGE, *names.SLEEP_WAKE)
_MOST_OFF_A_CODE = 0.25  # Scaling by the header moves a whole number by less than this.
_SHORTEST_EPOCH_S = 20  # A signal with shorter steps may repeat each epoch's code.


def given_stage_channel(channels: dict[str, Channel], options: ReadOptions) -> Channel | None:
    """The channel that the user says holds the stages."""
    said = [name for name, role in (options.columns or {}).items() if names.key_of(role) in _ROLES]
    if options.only == "stages":
        said += filter(None, [options.column, options.channel])
    found = [name for written in said for name in channels_named(channels, written)]
    return channels[found[0]] if found else None


def known_stage_channel(channels: dict[str, Channel], options: ReadOptions) -> Channel | None:
    """The channel with a name like "Hypnogram", unless the user reads it as something else."""
    said = filter(None, [*(options.columns or ()), options.channel])
    taken = {name for written in said for name in channels_named(channels, written)}
    for name, channel in channels.items():
        if name not in taken and names.key_of(channel.label) in names.STAGE:
            return channel
    return None


def read_stage_channel(edf: OpenEdf, channel: Channel, options: ReadOptions) -> Recording:
    """The hypnogram in a channel. Its numbers need a coding, as those of a table do."""
    signal = read_channel(edf, "stage", channel, is_given=True)
    is_recorded = ~np.isnan(signal.values)
    numbers = np.rint(signal.values[is_recorded])
    if np.abs(signal.values[is_recorded] - numbers).max(initial=0) > _MOST_OFF_A_CODE:
        raise DataError(
            f"Channel {channel.label!r} does not hold whole numbers, so it is no hypnogram. "
            "To pass over it, use " + argument("columns", {channel.label: "ignore"}) + ".",
            kind="edf_channel_without_stages",
        )
    codes = np.full(signal.n_samples, UNSCORED, dtype=np.int8)
    codes[is_recorded] = encode(
        numbers.astype(np.int64), options.coding, lambda _: f"channel {channel.label!r}"
    )
    first, stop = runs(codes)
    step_s = signal.step_s
    onset_s, duration_s = np.array([first, stop - first], dtype=float) * step_s
    bouts = Stages(onset_s, duration_s, codes[first], signal.start)
    return scored(bouts, None, options, epoch_s=step_s if step_s >= _SHORTEST_EPOCH_S else None)
