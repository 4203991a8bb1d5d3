"""Figures of recordings that last days."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from sleeptransform.errors import DataError
from sleeptransform.features.wearable.rhythm.cosinor import fit_cosinor
from sleeptransform.features.wearable.rhythm.singular_spectrum import fit_daily_rhythm
from sleeptransform.frames import require_cell
from sleeptransform.labellers.heart_rate import HeartRateSleepLabeller
from sleeptransform.numerics.arithmetic import bin_means
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.plotting import style
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, is_undated, local_seconds, offset_between
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP

_BIN_S = 300
_SLEEP = "#A9D8F3"


def plot_actogram(
    activity: Signal | None, sleep_wake: Hypnogram | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a double-plotted actogram, in which each row shows one day and the next.

    The signal is black, sleep is blue, and missing time is grey.

    Parameters
    ----------
    activity : Signal or None
        Activity, or any other signal. With None, only the labels are drawn.
    sleep_wake : Hypnogram, default=None
        Sleep and wake labels of the same recording.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_rhythm : The signal with its fitted daily rhythm.

    Examples
    --------
    >>> from sleeptransform.datasets import simulate_cohort
    >>> row = simulate_cohort(1, n_days=2).iloc[0]
    >>> plot_actogram(row["activity"], row["sleep_wake"]).get_xlabel()
    'Clock time (h:min)'
    """
    for name, cell, kind in (("activity", activity, Signal), ("sleep_wake", sleep_wake, Hypnogram)):
        if cell is not None:
            require_cell(cell, kind, name)
    first = activity or sleep_wake
    if first is None:
        raise DataError("An actogram needs a signal or sleep/wake labels.")
    widest_s = max(
        _BIN_S, activity.step_s if activity else 0, sleep_wake.epoch_s if sleep_wake else 0
    )
    per_day = max(int(DAY_S // widest_s), 1)
    n_days = int(local_seconds(first.start, first.duration_s - 1) // DAY_S) + 1

    def binned(offsets_s: Floats, values: Floats) -> Floats:
        bins = local_seconds(first.start, offsets_s) * per_day // DAY_S
        inside = (bins >= 0) & (bins < n_days * per_day)
        return bin_means(bins[inside], values[inside], (n_days + 1) * per_day)

    ax = style.axes(ax, 8, min(1.3 + 0.32 * n_days, 14))
    recorded = ~np.isnan(binned(first.offsets_s, np.zeros(first.offsets_s.size)))
    shades, handles = {style.PALE: np.zeros_like(recorded)}, []
    if activity is not None:
        height = binned(activity.offsets_s, activity.values)
        shades[style.PALE] |= recorded & np.isnan(height)
        low, high = np.nanquantile(height, [0, 0.98]) if np.isfinite(height).any() else (0, 1)
        height = 0.9 * np.nan_to_num(np.clip((height - low) / (high - low or 1), 0, 1))
        handles.append(Patch(color=style.INK, label=f"Signal ({low:.0f} to {high:.0f})"))
    if sleep_wake is not None:
        states = np.where(IS_SCORED[sleep_wake.codes], IS_SLEEP[sleep_wake.codes], np.nan)
        asleep = binned(sleep_wake.offsets_s + offset_between(sleep_wake, first), states)
        shades[style.PALE] |= recorded & np.isnan(asleep)
        shades[_SLEEP] = asleep >= 0.5
        handles.append(Patch(color=_SLEEP, label="Sleep"))
    edges_h = np.linspace(0, 48, 2 * per_day + 1)
    for day in range(n_days):
        shown = slice(day * per_day, (day + 2) * per_day)
        for colour, marked in shades.items():
            starts, stops = true_runs(marked[shown])
            spans = list(zip(edges_h[starts], edges_h[stops] - edges_h[starts], strict=True))
            ax.broken_barh(spans, (day - 0.45, 0.95), color=colour, linewidth=0)
        if activity is not None:
            ax.stairs(
                day + 0.5 - height[shown], edges_h, baseline=day + 0.5, fill=True, color=style.INK
            )
    _label_days(ax, first.start, n_days)
    ax.set_xticks(range(0, 49, 6), [f"{hour % 24:02}:00" for hour in range(0, 49, 6)])
    label = "Time from the start (h:min)" if first.start is None else "Clock time (h:min)"
    ax.set(xlim=(0, 48), ylim=(n_days - 0.45, -0.5), xlabel=label, ylabel="Day")
    style.legend_above(ax, [*handles, Patch(color=style.PALE, label="Missing")])
    return ax


def _label_days(ax: Axes, start: pd.Timestamp | None, n_days: int) -> None:
    days = np.arange(0, n_days, n_days // 40 + 1)
    if start is None or is_undated(start):
        ax.set_yticks(days, [str(day + 1) for day in days])
    else:
        ax.set_yticks(days, [f"{start.date() + pd.Timedelta(days=day):%a %d %b}" for day in days])


def plot_heart_rate(heart_rate: Signal, labeller: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw heart rate with a labeller's threshold, sleep windows, naps and awakenings.

    Naps and awakenings are not drawn if the labeller is set to leave them out.

    Parameters
    ----------
    heart_rate : Signal
        One recording.
    labeller : HeartRateSleepLabeller or a fitted search over one, default=None
        None uses the default settings.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    HeartRateSleepLabeller : Label sleep from heart rate.
    plot_search : See which settings do best.

    Examples
    --------
    >>> from sleeptransform.datasets import simulate_cohort
    >>> row = simulate_cohort(1, n_days=2).iloc[0]
    >>> plot_heart_rate(row["heart_rate"]).get_ylabel()
    'Heart rate (bpm)'
    """
    require_cell(heart_rate, Signal, "heart_rate")
    labeller = getattr(labeller, "best_estimator_", labeller) or HeartRateSleepLabeller()
    rate, threshold, periods = labeller.explain(heart_rate)
    ax, hours = style.axes(ax, 9, 3.2), rate.offsets_s / 3600
    ax.plot(hours, rate.values, color=style.INK, linewidth=0.5, label="Heart rate")
    ax.plot(hours, threshold.values, color=style.RED, linestyle="--", label="Threshold")
    shading = {
        "sleep": ("Sleep window", _SLEEP, 1),
        "nap": ("Nap", "#8FD9C0", 1),
        "awakening": ("Awakening", style.ORANGE, 0.12),
    }
    if not getattr(labeller, "naps", True):
        del shading["nap"]
    if not getattr(labeller, "awakenings", True):
        del shading["awakening"]
    for kind, (label, colour, height) in shading.items():
        chosen = periods.select(periods.label == kind)
        spans = list(zip(chosen.onset_s / 3600, chosen.duration_s / 3600, strict=True))
        ax.broken_barh(
            spans,
            (0, height),
            color=colour,
            linewidth=0,
            label=label,
            transform=ax.get_xaxis_transform(),
        )
    ax.set_ylabel("Heart rate (bpm)")
    style.time_axis(ax, rate.start, 0, rate.duration_s / 3600)
    style.legend_above(ax)
    return ax


def plot_rhythm(
    signal: Signal, *, label: str = "Activity (counts per epoch)", ax: Axes | None = None
) -> Axes:
    """Draw a signal's 15 min means, with its fitted cosinor.

    With two days or more, the daily rhythm from singular spectrum analysis (SSA) is drawn too.

    Parameters
    ----------
    signal : Signal
        One recording.
    label : str, default="Activity (counts per epoch)"
        The label of the y axis.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    Cosinor : The fitted rhythm as features.
    plot_actogram : The same days, one under the other.

    Examples
    --------
    >>> from sleeptransform.datasets import simulate_cohort
    >>> row = simulate_cohort(1, n_days=2).iloc[0]
    >>> [text.get_text() for text in plot_rhythm(row["activity"]).get_legend().get_texts()]
    ['Data', 'Cosinor', 'SSA']
    """
    require_cell(signal, Signal, "signal")
    ax, means = style.axes(ax, 9, 3.2), signal.resample(max(900, signal.step_s))
    ax.plot(
        (means.offsets_s + means.step_s / 2) / 3600,
        means.values,
        color=style.GREY,
        linewidth=0.6,
        label="Data",
    )
    if cosinor := fit_cosinor(signal):
        curve = cosinor.fitted
        ax.plot(curve.offsets_s / 3600, curve.values, color=style.BLUE, label="Cosinor")
    if signal.duration_s >= 2 * DAY_S and (rhythm := fit_daily_rhythm(signal)):
        hours = rhythm.offsets_s / 3600
        ax.plot(hours, rhythm.fitted, color=style.RED, linestyle="--", label="SSA")
    ax.set_ylabel(label)
    style.time_axis(ax, signal.start, 0, signal.duration_s / 3600)
    style.legend_above(ax)
    return ax
