"""Which channel of an EDF is which signal, and its stored values in our units."""

import math
import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.signals import with_missing
from sleeptransform.io.formats.edf.layout import Channel, Layout
from sleeptransform.io.options import NotARecording, ReadOptions
from sleeptransform.io.vocabulary import SIGNALS, key_of, signal_name
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.units import OF_COLUMN, G

# EDF+ labels may put a type before the sensor, as in "SaO2 finger".
_TYPED_SPO2 = re.compile(r"S[ap][O0]2 +(?!stat|qual)\w+", re.IGNORECASE)
_ONLY_IF_ASKED = ("temperature",)  # In a PSG this may be a thermistor at the nose.
_NO_UNIT = re.compile(r"|-+|n/?a|none|a\.?u\.?|\?|1|#")
_IN_G = {"g": 1, "mg": 1e-3, r"m/s(ec)?(\^|\*\*)?[2²]|m/s/s": 1 / 9.80665}
# For each signal, its unit, and the factor that takes each way of writing a dimension to it.
_DIMENSIONS: dict[str, tuple[str | None, dict[str, float]]] = {
    "spo2": (OF_COLUMN["spo2"], {r".*%.*|per ?cent|pct|pro[cz]ent": 1}),
    "heart_rate": (OF_COLUMN["heart_rate"], {r"bpm|.*/ ?m(in)?\.?|min\^?-1|[pl]pm": 1, "hz": 60}),
    "activity": (None, {r"(act\w* ?)?(counts?|cnts?|cts)(/\w+)?|cpm": 1}),
    "light": ("lux", {"lu?x": 1}),
    "angle": (OF_COLUMN["angle"], {r"°|deg\w*": 1, r"rad\w*": 180 / math.pi}),
    "enmo": (OF_COLUMN["enmo"], {written: 1000 * factor for written, factor in _IN_G.items()}),
    **{f"acc_{axis}": (G, _IN_G) for axis in "xyz"},
}
_LOWEST_SPO2 = 49.5
# If all levels are shifted by the same small amount, the falls are right and nothing is corrected.
_SAME_SHIFT, _SMALL_SHIFT = 0.005, 0.05


def by_name(layout: Layout) -> dict[str, Channel]:
    """The channels by their labels. The second with one label is "SpO2 #2"."""
    seen: Counter[str] = Counter()
    named = {}
    for channel in layout.channels:
        if channel.n_samples and not channel.is_annotation:
            seen[channel.label] += 1
            count = seen[channel.label]
            named[channel.label if count == 1 else f"{channel.label} #{count}"] = channel
    return named


def known_channels(channels: dict[str, Channel], options: ReadOptions) -> dict[str, list[str]]:
    """For each of our signals, the channels that may hold it, the likeliest first."""
    given = {
        name for written in options.columns or () for name in channels_named(channels, written)
    }
    found: dict[str, list[str]] = {}
    for name, channel in channels.items():
        ours = "spo2" if _TYPED_SPO2.fullmatch(channel.label) else signal_name(channel.label)
        is_asked = options.channel is not None and signal_name(options.channel) == ours
        if ours and name not in given and (is_asked or ours not in _ONLY_IF_ASKED):
            found.setdefault(ours, []).append(name)
    return {
        ours: sorted(found[ours], key=lambda name: _rank(ours, channels[name]))
        for ours in SIGNALS
        if ours in found
    }


def given_channels(channels: dict[str, Channel], options: ReadOptions) -> dict[str, list[str]]:
    """The channels that the user named, with ``columns`` or with ``channel``."""
    given = {
        ours: names
        for written, role in (options.columns or {}).items()
        if (ours := signal_name(role)) and (names := channels_named(channels, written))
    }
    asked = options.channel
    if asked is None or asked in SIGNALS:
        return given
    if names := channels_named(channels, asked):
        given[signal_name(asked) or asked] = names
    return given


def channels_named(channels: dict[str, Channel], written: str) -> list[str]:
    """The channels that a user means by a name. Letter case and punctuation need not match."""
    exact = [name for name, each in channels.items() if written in (name, each.label)]
    return exact or [
        name
        for name, each in channels.items()
        if key_of(written) in (key_of(name), key_of(each.label))
    ]


def _rank(ours: str, channel: Channel) -> tuple[bool, int]:
    """A channel with a fitting unit comes first, and then the one with the most usual name."""
    keys, key = SIGNALS[ours], key_of(channel.label)
    return _factor(ours, channel) is None and has_unit(channel), (*keys, key).index(key)


def has_unit(channel: Channel) -> bool:
    return not _NO_UNIT.fullmatch(channel.unit.casefold())


def _factor(ours: str, channel: Channel) -> float | None:
    """None unless the channel's dimension is one that this signal can have."""
    _, factors = _DIMENSIONS.get(ours, (None, {}))
    unit = channel.unit.casefold().strip("[]()")
    return next((each for written, each in factors.items() if re.fullmatch(written, unit)), None)


def in_our_unit(
    ours: str, channel: Channel, digital: NDArray[np.int32], step_s: float, *, is_given: bool
) -> tuple[Floats, str | None]:
    """A channel's values, with NaN for no signal, and their unit.

    Some programs write a wrong unit, such as uV for every channel. So where the unit does not fit
    the name, the values are checked. A channel that the user named (``is_given``) is not checked.
    """
    gain, offset = _scale(channel)
    values: Floats = digital.astype(float) * gain + offset
    factor = _factor(ours, channel)
    unit = channel.unit if has_unit(channel) else None
    if factor is not None:
        values, unit = values * factor, _DIMENSIONS[ours][0]
    elif ours in ("spo2", "heart_rate"):
        if not is_given and (unit or ours == "heart_rate") and _is_wave(ours, values, step_s):
            raise _other_signal(ours, channel, step_s)
        unit = OF_COLUMN[ours]
    elif ours == "activity" and unit and step_s < 1 and not is_given:
        raise _other_signal(ours, channel, step_s)
    elif unit and re.fullmatch("[uµμm]?V", unit) and ours in _DIMENSIONS and step_s >= 1:
        unit = None
    if ours == "spo2":
        values = _whole_percents(values, gain, offset)
    return with_missing(ours, values), unit


def _other_signal(ours: str, channel: Channel, step_s: float) -> NotARecording:
    unit = f" in {channel.unit}" if has_unit(channel) else ""
    return NotARecording(
        f"Channel {channel.label!r}, at {1 / step_s:g} Hz{unit}, does not look like {ours}, and is "
        "not read. If it is, pass " + argument("columns", {channel.label: ours}) + ".",
        kind="edf_channel_unlike_its_name",
    )


def _scale(channel: Channel) -> tuple[float, float]:
    try:
        low, high, first, last = (float(each.replace(",", ".")) for each in channel.limits)
        gain = (high - low) / (last - first)
    except (ValueError, ZeroDivisionError):
        gain = 0
    if not 0 < abs(gain) < 1e30 or not abs(low - gain * first) < 1e30:
        raise DataError(
            f"Channel {channel.label!r} has no range to scale it by, and is not read.",
            kind="edf_channel_without_range",
        )
    return gain, low - gain * first


def _is_wave(ours: str, values: Floats, step_s: float) -> bool:
    """Whether values swing within a heartbeat, or are mostly out of range, unlike a reading."""
    lowest, highest = (_LOWEST_SPO2, 100.5) if ours == "spo2" else (20, 250)
    shown = values[np.abs(values) > 0.01 * min(np.abs(values).max(), lowest)]
    if not shown.size or values.min() == values.max():
        return False
    if np.mean((shown >= lowest) & (shown <= highest)) < 0.2:
        return True
    lag = round(0.25 / step_s)
    if not 0 < lag < shown.size:
        return False
    return bool(np.median(np.abs(shown[lag:] - shown[:-lag])) > 0.02 * np.median(shown))


def _whole_percents(values: Floats, gain: float, offset: float) -> Floats:
    """Restore whole percents that coarse storage has changed. Any other trace stays as it is.

    With 256 levels for 0 to 120 %, a reading of 90 is stored as 89.88 and would count as below 90.
    A trace is restored only if each of its levels is where a whole percent would be stored, by
    rounding up, down or to the nearest level, and no two levels stand for the same percent.
    """
    step, codes = abs(gain), (np.arange(50, 101) - offset) / gain
    if step >= 1 or np.allclose(codes, np.rint(codes), rtol=0, atol=1e-6):
        return values
    is_reading = (values >= _LOWEST_SPO2) & (values < 100 + max(step, 0.5))
    levels = np.unique(values[is_reading])
    slack = 1e-3 * step
    for lowest in (-step / 2, -step, 0):
        wholes = np.ceil(levels - lowest - step - slack)
        if (levels - wholes >= lowest - slack).all() and (np.diff(wholes) > 0).all():
            moved = levels - wholes
            if not moved.size or (np.ptp(moved) < _SAME_SHIFT and abs(moved[0]) < _SMALL_SHIFT):
                break
            restored = values.copy()
            restored[is_reading] = wholes[np.searchsorted(levels, values[is_reading])]
            return restored
    return values
