"""Pictures of a recording that are small enough to give every one: pixels, without axes."""

import base64
import io
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.image import imsave

from sleeptransform.errors import DataError
from sleeptransform.numerics.arithmetic import bin_means
from sleeptransform.numerics.types import Floats
from sleeptransform.plotting import style
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds, offset_between
from sleeptransform.recordings.stages import AS_MEASURED, IS_SCORED, IS_SLEEP, N1, N2, N3, R, S, W

_WIDTH = 288  # Five minutes a pixel.
_DAYS_HEIGHT, _MOST_DAYS = 140, 140
_NIGHT_HEIGHT = 30
_SPO2_RANGE = (70, 100)
_BLANK, _MISSING, _SLEEP, _INK, _REM = range(5)
KEYS = {
    "Missing or not worn": "#F3C9B1",
    "Sleep": "#A9D8F3",
    "Signal, or wake at night": style.INK,
    "REM": style.RED,
}
_PALETTE = np.array([to_rgb(colour) for colour in ("white", *KEYS.values())])
_LEVELS = {W: 0, R: 1, N1: 2, N2: 3, S: 3, N3: 4}
_WORN = ("activity", "enmo", "steps", "heart_rate", "angle")


class Sketch(NamedTuple):
    """PNG images in base 64 of the days and of the night, and the time that each has data for."""

    days: str | None = None
    valid_days: float | None = None
    recorded_days: float | None = None
    night: str | None = None
    night_h: float | None = None


def sketches_of(prepared: pd.DataFrame) -> dict[str, Sketch]:
    """By id: the pictures of each row."""
    return {str(record): sketch_of(row) for record, row in prepared.iterrows()}


def sketch_of(row: pd.Series) -> Sketch:
    """The pictures that one prepared row allows."""
    cells = {name: cell for name, cell in row.items() if isinstance(cell, Signal | Hypnogram)}
    night, spo2, labels = (cells.get(name) for name in ("hypnogram", "spo2", "sleep_wake"))
    signal = next((cells[name] for name in _WORN if name in cells), None)
    sketch = Sketch()
    if shown := night or spo2:
        strips = [_stages(night)] if isinstance(night, Hypnogram) else []
        if isinstance(spo2, Signal):
            strips.append(_saturation(spo2))
        sketch = Sketch(night=_png(np.vstack(strips)), night_h=shown.duration_s / 3600)
        if labels is None and signal is not None and signal.duration_s < DAY_S:
            return sketch  # The signal is only that night's pulse.
    if worn := labels or signal:
        try:
            image = _actogram(worn, signal, labels)
        except DataError:  # The signal and the labels have no clock in common.
            image = _actogram(worn, None, labels)
        return sketch._replace(
            days=_png(image),
            valid_days=float(np.isfinite(_values(worn)).mean()) * worn.duration_s / DAY_S,
            recorded_days=worn.duration_s / DAY_S,
        )
    return sketch


def _values(cell: Signal | Hypnogram) -> Floats:
    if isinstance(cell, Signal):
        return cell.values
    return np.where(IS_SCORED[cell.codes], IS_SLEEP[cell.codes], np.nan)


def _actogram(
    first: Signal | Hypnogram, signal: Signal | Hypnogram | None, labels: Signal | Hypnogram | None
) -> np.ndarray:
    """A row a day, from noon to noon."""
    origin_s = (float(local_seconds(first.start, 0)) + DAY_S / 2) // DAY_S * DAY_S - DAY_S / 2
    last_s = float(local_seconds(first.start, first.duration_s - 1)) - origin_s
    n_days = min(int(last_s // DAY_S) + 1, _MOST_DAYS)
    pixel_s = DAY_S / _WIDTH

    def binned(cell: Signal | Hypnogram, values: Floats) -> Floats:
        repeats = int(np.ceil(cell.duration_s / values.size / pixel_s))
        offsets_s = np.arange(values.size * repeats) * cell.duration_s / (values.size * repeats)
        clock_s = local_seconds(first.start, offsets_s + offset_between(cell, first))
        bins = (clock_s - origin_s) // pixel_s
        inside = (bins >= 0) & (bins < n_days * _WIDTH)
        means = bin_means(bins[inside], np.repeat(values, repeats)[inside], n_days * _WIDTH)
        return means.reshape(n_days, 1, _WIDTH)

    height = int(np.clip(_DAYS_HEIGHT // n_days, 1, 10))
    image = np.full((n_days, height, _WIDTH), _BLANK)
    recorded = np.isfinite(binned(first, np.zeros(first.offsets_s.size)))
    image = np.where(recorded & np.isnan(binned(first, _values(first))), _MISSING, image)
    if labels is not None:
        image = np.where(binned(labels, _values(labels)) >= 0.5, _SLEEP, image)
    level = binned(signal, _values(signal)) if signal is not None and height > 2 else np.empty(0)
    if np.isfinite(level).any():
        low, high = np.nanquantile(level, [0, 0.98])
        bars = np.rint(np.clip((level - low) / (high - low or 1), 0, 1) * (height - 1))
        image = np.where(np.arange(height)[::-1, None] < bars, _INK, image)
    return image.reshape(-1, _WIDTH)


def _stages(night: Hypnogram) -> np.ndarray:
    codes = AS_MEASURED[night.codes_at((np.arange(_WIDTH) + 0.5) * night.duration_s / _WIDTH)]
    level = np.array([_LEVELS.get(int(code), -1) for code in codes])
    on_level = np.arange(_NIGHT_HEIGHT)[:, None] * 5 // _NIGHT_HEIGHT == level
    colour = np.select([codes == R, codes == W], [_REM, _INK], _SLEEP)
    return np.where(on_level, colour, np.where(level < 0, _MISSING, _BLANK))


def _saturation(spo2: Signal) -> np.ndarray:
    """Each pixel's column reaches from the lowest to the highest value in its time."""
    values = np.where((spo2.values >= 40) & (spo2.values <= 100), spo2.values, np.nan)
    starts = np.arange(_WIDTH) * values.size // _WIDTH
    low, high = (
        np.rint(np.interp(extreme.reduceat(values, starts), _SPO2_RANGE, (_NIGHT_HEIGHT - 1, 2)))
        for extreme in (np.fmin, np.fmax)
    )
    rows = np.arange(_NIGHT_HEIGHT)[:, None]
    return np.where((rows >= high) & (rows <= low), _INK, np.where(np.isnan(low), _MISSING, _BLANK))


def _png(image: np.ndarray) -> str:
    content = io.BytesIO()
    imsave(content, _PALETTE[image], format="png")
    return base64.b64encode(content.getvalue()).decode()
