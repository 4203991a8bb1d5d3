"""Figures of scored nights."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sleeptransform.errors import DataError
from sleeptransform.features.hypnogram.base import HYPNOFUNK_STAGES
from sleeptransform.features.hypnogram.markov import transition_counts
from sleeptransform.features.oximetry.hypoxic_burden import hypoxic_burden_curve
from sleeptransform.filters.chains import filter_cascade
from sleeptransform.frames import as_frame, cells_of
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.runs import runs
from sleeptransform.plotting import style
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.bouts import Bouts, batches
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.hypnogram import as_hypnogram
from sleeptransform.recordings.stages import (
    AS_MEASURED,
    LABELS,
    MT,
    N1,
    N2,
    N3,
    N4,
    UNSCORED,
    R,
    S,
    W,
)

_CLINICAL_ORDER = [W, R, N1, N2, N3]
_COLOURS = {
    W: style.YELLOW,
    R: style.RED,
    N1: "#BFE3F7",
    N2: style.SKY,
    N3: style.BLUE,
    N4: "#003A5C",
    S: style.GREEN,
    MT: style.INK,
    UNSCORED: style.PALE,
}


def plot_hypnogram(
    hypnogram: Hypnogram, cycles: Events | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a night's stages in clinical order, from lights off to lights on.

    REM is red, and unscored time is grey.

    Parameters
    ----------
    hypnogram : Hypnogram
        One night.
    cycles : Events, default=None
        The night's cycles. Each gets a numbered bar above the stages.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    CycleDetector : Find the cycles.
    plot_actogram : Draw several days.

    Examples
    --------
    >>> night = Hypnogram(["W"] * 10 + ["N2"] * 40 + ["W"] + ["N3"] * 30 + ["R"] * 20)
    >>> [label.get_text() for label in plot_hypnogram(night).get_yticklabels()]
    ['W', 'R', 'N1', 'N2', 'N3']
    """
    ax, night = style.axes(ax), as_hypnogram(hypnogram)
    codes = AS_MEASURED[night.codes]
    unstaged = np.isin(codes, [W, S, UNSCORED]).all() and S in codes
    order = [W] if unstaged else [*_CLINICAL_ORDER]
    if S in codes:
        order.append(S)
    level = np.full(UNSCORED + 1, np.nan)
    level[order] = range(len(order))
    starts, _ = runs(codes)
    edges_h = np.append(starts, codes.size) * night.epoch_s / 3600
    ax.stairs(level[codes[starts]], edges_h, baseline=None, color=style.INK, linewidth=0.8)
    for gap in np.flatnonzero(codes[starts] == UNSCORED):
        ax.axvspan(edges_h[gap], edges_h[gap + 1], color=style.PALE, linewidth=0)
    rem = codes[starts] == R
    ax.hlines(np.ones(rem.sum()), edges_h[:-1][rem], edges_h[1:][rem], color=style.RED, linewidth=5)
    first_h, last_h = np.array(night.in_bed_s) / 3600
    if cycles is not None:
        whole = cycles.select(cycles.label == "cycle")
        begins_h = (whole.onset_s + offset_between(cycles, night)) / 3600
        for at, (begin_h, length_h) in enumerate(
            zip(begins_h, whole.duration_s / 3600, strict=True)
        ):
            ax.barh(-0.8, length_h, 0.5, begin_h, color=style.SKY, edgecolor="white")
            ax.text(
                begin_h + length_h / 2,
                -0.78,
                str(at + 1),
                ha="center",
                va="center",
                size="small",
                clip_on=True,
            )
        ax.text(-0.01, -0.8, "Cycle", ha="right", va="center", transform=ax.get_yaxis_transform())
    ax.set_yticks(range(len(order)), LABELS[order])
    ax.set_ylim(len(order) - 0.6, -0.4 if cycles is None else -1.2)
    ax.set_ylabel("Stage")
    style.time_axis(ax, night.start, first_h, last_h)
    return ax


def plot_filter_cascade(chain: Any, hypnogram: Hypnogram, *, ax: Axes | None = None) -> Axes:
    """Draw one night before a chain of filters, and after each of them.

    A tick above a row marks an epoch that this filter changed.

    Parameters
    ----------
    chain : Pipeline or filter
        The filters, such as those of :func:`~sleeptransform.make_smoother`.
    hypnogram : Hypnogram
        One night.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_share_changed : How much each filter changes in many nights.

    Examples
    --------
    >>> from sleeptransform import make_smoother
    >>> night = Hypnogram(["W"] * 10 + ["N2"] * 40 + ["W"] + ["N3"] * 30 + ["R"] * 20)
    >>> plot_filter_cascade(make_smoother(), night).get_yticklabels()[0].get_text()
    'input'
    """
    night = as_hypnogram(hypnogram)
    rows = [("input", night, night)]
    rows += [(name, a[0], b[0]) for name, a, b in filter_cascade(chain, [night]) if a[0] and b[0]]
    ax = style.axes(ax, 9, 1.2 + 0.4 * len(rows))
    epoch_h = night.epoch_s / 3600
    for row, (_, before, after) in enumerate(rows):
        starts, stops = runs(after.codes)
        shift_h = offset_between(after, night) / 3600
        spans = list(zip(starts * epoch_h + shift_h, (stops - starts) * epoch_h, strict=True))
        ax.broken_barh(
            spans,
            (row - 0.28, 0.62),
            facecolors=[_COLOURS[c] for c in after.codes[starts]],
            linewidth=0,
        )
        if before.n_epochs == after.n_epochs:
            changed_h = (np.flatnonzero(before.codes != after.codes) + 0.5) * epoch_h + shift_h
            ax.vlines(changed_h, row - 0.46, row - 0.3, color=style.INK, linewidth=0.6)
    ax.set_yticks(range(len(rows)), [style.literal(name) for name, _, _ in rows])
    ax.set_ylim(len(rows) - 0.5, -0.6)
    ax.set_ylabel("Filter")
    style.time_axis(ax, night.start, *np.array(night.in_bed_s) / 3600)
    changed = Line2D([], [], color=style.INK, marker="|", linestyle="", label="changed")
    present = [code for code in _COLOURS if any(code in after.codes for _, _, after in rows)]
    style.legend_above(
        ax,
        [Patch(color=_COLOURS[c], label=LABELS[c]) for c in present] + [changed],
        len(present) + 1,
    )
    return ax


def plot_share_changed(shares: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the share of epochs that each filter changes: a bar for the mean, a dot for each night.

    Parameters
    ----------
    shares : DataFrame
        From :func:`~sleeptransform.share_changed`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    share_changed : Make the table.
    plot_filter_cascade : See what the filters do to one night.

    Examples
    --------
    >>> from sleeptransform import make_smoother, share_changed
    >>> night = Hypnogram(["W"] * 10 + ["N2"] * 40 + ["W"] + ["N3"] * 30 + ["R"] * 20)
    >>> plot_share_changed(share_changed(make_smoother(), [night])).get_xlabel()
    'Epochs changed (%)'
    """
    ax = style.axes(ax, 6, 1 + 0.35 * shares.shape[1])
    rows = np.arange(shares.shape[1])
    ax.barh(rows, shares.mean(), color=style.SKY, label="Mean")
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, shares.shape)
    ax.scatter(
        shares.to_numpy(),
        rows + jitter,
        s=5,
        color=style.INK,
        alpha=0.4,
        linewidths=0,
        label="Night",
    )
    ax.set_yticks(rows, [style.literal(name).removesuffix("_pct") for name in shares])
    ax.invert_yaxis()
    ax.set(xlabel="Epochs changed (%)", ylabel="Filter")
    style.legend_above(ax)
    return ax


def plot_cycle_lengths(cycles: Any, *, max_cycles: int = 6, ax: Axes | None = None) -> Axes:
    """Draw box plots of the length of the first cycle, of the second, and so on.

    Parameters
    ----------
    cycles : DataFrame, list of Events or Events
        A frame with the column ``cycles``, or the cycles of one or more nights.
    max_cycles : int, default=6
        How many cycles of each night to draw.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    CycleDetector : Find the cycles.
    plot_hypnogram : Draw one night with its cycles.

    Examples
    --------
    >>> from sleeptransform import CycleDetector
    >>> night = Hypnogram((["N2"] * 140 + ["R"] * 40) * 4)
    >>> plot_cycle_lengths(CycleDetector().transform([night])).get_ylabel()
    'Length (min)'
    """
    ax = style.axes(ax, 6, 3.4)
    found = cells_of(
        as_frame([cycles] if isinstance(cycles, Events) else cycles, "cycles"), "cycles", Events
    )
    table = pd.DataFrame(
        [dict(enumerate(each.duration_s[each.label == "cycle"] / 60)) for each in found if each]
    )
    lengths = [table[place].dropna() for place in table.columns[:max_cycles]]
    if lengths:
        labels = [f"{place + 1}\nn={len(each)}" for place, each in enumerate(lengths)]
        ax.boxplot(
            lengths,
            tick_labels=labels,
            patch_artist=True,
            boxprops={"facecolor": style.SKY},
            medianprops={"color": style.INK},
            flierprops={"markersize": 3},
        )
        ax.tick_params(axis="x", labelsize="small")
    ax.set(xlabel="Cycle", ylabel="Length (min)", ylim=(0, None))
    return ax


def plot_transitions(hypnograms: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the chance of each stage in the next epoch, given the stage of this epoch.

    Parameters
    ----------
    hypnograms : DataFrame, list of Hypnogram or Hypnogram
        One night or many. The epochs of many nights are counted together.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    MarkovTransitions : The same chances as features of each night.

    Examples
    --------
    >>> night = Hypnogram(["W"] * 10 + ["N2"] * 40 + ["W"] + ["N3"] * 30 + ["R"] * 20)
    >>> plot_transitions(night).get_xlabel()
    'Next epoch'
    """
    ax = style.axes(ax, 4.8, 3.8)
    frame = as_frame([hypnograms] if isinstance(hypnograms, Hypnogram) else hypnograms, "hypnogram")
    counts = np.zeros((5, 5))
    for _, nights in batches(cells_of(frame, "hypnogram", Hypnogram)):
        counts += transition_counts(Bouts(nights)).sum(axis=0)
    order = [list(HYPNOFUNK_STAGES.values()).index(code) for code in _CLINICAL_ORDER]
    percent = ratio(100 * counts, counts.sum(axis=1, keepdims=True))[np.ix_(order, order)]
    image = ax.imshow(percent, cmap="Blues", vmin=0, vmax=100)
    for (row, column), value in np.ndenumerate(percent):
        text = "–" if np.isnan(value) else f"{value:.1f}"
        ax.text(
            column, row, text, ha="center", va="center", color="white" if value > 55 else style.INK
        )
    ax.set_xticks(range(5), LABELS[_CLINICAL_ORDER])
    ax.set_yticks(range(5), LABELS[_CLINICAL_ORDER])
    ax.set(xlabel="Next epoch", ylabel="This epoch")
    ax.figure.colorbar(image, ax=ax, label="Probability (%)")
    return ax


def plot_spo2_response(
    spo2: Signal,
    events: Events,
    kind: str = "total",
    *,
    method: str = "prominence",
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean SpO2 around the ends of apneas and hypopneas.

    The shaded part is the window over which the hypoxic burden is measured.

    Parameters
    ----------
    spo2 : Signal
        One night's oxygen saturation.
    events : Events
        The same night's scored events.
    kind : {"total", "apnea", "hypopnea"}, default="total"
        The events to average over.
    method : str, default="prominence"
        How the window is found, as in :class:`~sleeptransform.HypoxicBurden`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    HypoxicBurden : Measure the burden.
    hypoxic_burden_curve : The curve as a table.

    Examples
    --------
    >>> from sleeptransform.datasets import simulate_cohort
    >>> row = simulate_cohort(1, n_days=2).iloc[0]
    >>> plot_spo2_response(row["spo2"], row["events"]).get_ylabel()
    'SpO₂ (%)'
    """
    curve = hypoxic_burden_curve(spo2, events, kind, method=method)
    if curve.empty:
        raise DataError("There is no such event within the SpO2 trace, so there is no curve.")
    ax, window = style.axes(ax, 6, 3.2), curve.loc[curve["in_window"], "offset_s"]
    ax.plot(curve["offset_s"], curve["spo2_pct"], color=style.BLUE, label="Mean over the events")
    ax.axvspan(
        window.min(),
        window.max(),
        color=style.ORANGE,
        alpha=0.25,
        linewidth=0,
        label="Search window",
    )
    ax.axvline(0, color=style.GREY, linewidth=0.8, linestyle=":")
    ax.set(xlabel="Time from the event's end (s)", ylabel="SpO₂ (%)")
    ax.margins(x=0)
    style.legend_above(ax)
    return ax
