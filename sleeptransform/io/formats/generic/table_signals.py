"""A table's columns of values as signals, in the units that the package keeps them in."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.signals import signals_on, with_units
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import Timeline
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, MILLI_G

_HIGHEST_G = 16  # The widest range of a wrist accelerometer.
_CELSIUS = "°C"
_KEPT_UNITS = {
    "activity": {"mg": MILLI_G, "millig": MILLI_G},
    "light": {
        **dict.fromkeys(("lux", "lx"), "lux"),
        **dict.fromkeys(("fc", "footcandle", "footcandles"), "fc"),
        **dict.fromkeys(("loglux", "log10lux", "loglx", "log10lx"), "log lux"),
        **dict.fromkeys(("au", "raw", "adc", "counts", "mv", "v"), "arbitrary"),
        "wm2": "W/m²",
        **dict.fromkeys(("uwcm2", "μwcm2"), "µW/cm²"),
    },
}


def read_signals(
    columns: Mapping[str, Column],
    timeline: Timeline,
    off_wrist: NDArray[np.bool_] | None,
    counts: str | None,
) -> Recording:
    values = {name: column.numbers() for name, column in columns.items()}
    if off_wrist is not None:
        values = {name: np.where(off_wrist, np.nan, each) for name, each in values.items()}
    if "enmo" in values:
        values["enmo"] = _in_milli_g(values["enmo"], columns["enmo"].name)
    units = {name: _stated_unit(name, column.name) for name, column in columns.items()}
    if "activity" in columns and names.key_of(columns["activity"].name) == "axis1":
        units["activity"] = f"{counts}_counts" if counts else ACTIGRAPH_COUNTS
    if "temperature" in values:
        celsius = _in_celsius(values["temperature"], columns["temperature"].name)
        if celsius is not None:
            values["temperature"], units["temperature"] = celsius, _CELSIUS
    return with_units(signals_on(timeline, values), units)


def _stated_unit(signal: str, name: str) -> str | None:
    """The unit in a column's name, for the signals that are kept in whichever they came in."""
    stated = names.unit_of(name) or ""
    known = _KEPT_UNITS.get(signal, {})
    return known.get(names.key_of(stated)) or known.get(names.key_of(name))


def _in_milli_g(enmo: Floats, name: str) -> Floats:
    unit = names.key_of(names.unit_of(name) or "") or names.key_of(name).removeprefix("enmo")
    if unit in ("g", "mg", "millig"):
        return enmo * 1000 if unit == "g" else enmo
    valid = enmo[~np.isnan(enmo)]
    # In mg, even a sleeper's wrist is often above 1.
    if valid.size and 0 < valid.max() < _HIGHEST_G and np.mean(valid < 1) >= 0.95:
        warn(
            f"Column {name!r} has no unit and is small enough to be in g, so it is multiplied by "
            "1000. If it is in mg, pass " + argument("columns", {name: "enmo_mg"}) + ".",
            kind="enmo_unit_guessed",
        )
        return enmo * 1000
    return enmo


def _in_celsius(values: Floats, name: str) -> Floats | None:
    """None where neither the name nor the values say what the unit is."""
    unit = names.key_of(names.unit_of(name) or "")
    if unit in ("f", "degf", "fahrenheit"):
        return (values - 32) / 1.8
    valid = values[~np.isnan(values)]
    is_worn = valid.size and 15 < np.median(valid) < 45
    return values if unit in ("c", "degc", "celsius") or is_worn else None
