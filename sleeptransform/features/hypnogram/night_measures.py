"""The default macro-architecture columns: their definitions and their computation."""

import numpy as np

from sleeptransform.base import Feature
from sleeptransform.features.hypnogram.base import SLEEP_STAGES, STAGES, stage_title
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.recordings.bouts import Bouts
from sleeptransform.recordings.stages import (
    IS_NREM,
    IS_SCORED,
    IS_SLEEP,
    N1,
    N2,
    N3,
    N_CODES,
    UNSCORED,
    R,
    S,
    W,
    stage_set,
)

_SLEEP_PARTS = [*SLEEP_STAGES, "nrem"]
_UNBROKEN = {
    "sleep": (IS_SLEEP, "sleep"),
    "n2n3": (stage_set(N2, N3), "N2 and N3"),
    "n3": (stage_set(N3), "N3"),
}

FEATURES = [
    Feature("tib_min", "min", "Time in bed: lights off to lights on, or the whole hypnogram"),
    Feature("tst_min", "min", "Total sleep time"),
    Feature("wake_min", "min", "Wake in bed"),
    Feature("unscored_min", "min", "Unscored and movement time in bed", is_quality=True),
    Feature("sol_min", "min", "Sleep onset latency: lights off to the first sleep epoch"),
    Feature("spt_min", "min", "Sleep period time: the first to the last sleep epoch"),
    Feature("final_wake_min", "min", "The last sleep epoch to lights on"),
    Feature("waso_min", "min", "Wake inside the sleep period; AASM's WASO adds the final wake"),
    Feature("n_awakenings", "count", "Wake bouts inside the sleep period"),
    Feature("se_pct", "%", "Sleep efficiency: total sleep time of time in bed"),
    Feature("sme_pct", "%", "Sleep maintenance efficiency: total sleep time of the sleep period"),
    *(Feature(f"{s}_min", "min", f"Time in {s.upper()}") for s in _SLEEP_PARTS),
    *(Feature(f"{s}_pct", "%", f"{s.upper()} of total sleep time") for s in _SLEEP_PARTS),
    Feature("rem_latency_min", "min", "Sleep onset to the first REM epoch, as in AASM"),
    *(
        Feature(f"{s}_latency_min", "min", f"Lights off to the first {s.upper()} epoch")
        for s in ("n1", "n2", "n3")
    ),
    *(
        Feature(f"{s}_{n}min_latency_min", "min", f"Lights off to {n} unbroken minutes of {what}")
        for s, (_, what) in _UNBROKEN.items()
        for n in (5, 10)
    ),
    *(
        feature
        for s in STAGES
        for feature in (
            Feature(f"n_{s}_bouts", "count", f"Bouts of {stage_title(s)}"),
            Feature(f"{s}_bout_mean_min", "min", f"Mean length of {stage_title(s)} bouts"),
            Feature(f"{s}_bout_median_min", "min", f"Median length of {stage_title(s)} bouts"),
            Feature(f"{s}_bout_max_min", "min", f"Longest {stage_title(s)} bout"),
        )
    ),
    Feature("switches_per_h", "1/h", "Stage changes inside the sleep period, per hour of it"),
    Feature(
        "lightenings_per_h",
        "1/h",
        "Changes to a lighter stage inside the sleep period, per hour of it "
        "(W < N1 < N2 = R < N3; N3 to R is none)",
    ),
    Feature("wake_entries_per_h", "1/h", "Changes from sleep to wake in bed, per hour of sleep"),
]
# These depend on when the time in bed begins and ends.
OF_TIME_IN_BED = {
    *("tib_min", "wake_min", "unscored_min", "sol_min", "final_wake_min", "se_pct"),
    *("n_wake_bouts", "wake_bout_mean_min", "wake_bout_median_min", "wake_bout_max_min"),
    *(f"{s}_latency_min" for s in ("n1", "n2", "n3")),
    *(f"{s}_{n}min_latency_min" for s in _UNBROKEN for n in (5, 10)),
}
# These depend on when the sleep begins and ends.
OF_WHOLE_SLEEP = {"spt_min", "waso_min", "sme_pct", "rem_latency_min"}

_NEEDS_NO_STAGES = {
    *(feature.name for feature in FEATURES if "wake" in feature.name),
    *("tib_min", "tst_min", "unscored_min", "sol_min", "spt_min", "waso_min", "se_pct", "sme_pct"),
    *("sleep_5min_latency_min", "sleep_10min_latency_min"),
}
_NEEDS_ONLY = {"rem": R, "nrem": R, "n3": N3}  # Any other needs all stages, N1 among them.
_SWITCH = np.outer(IS_SCORED, IS_SCORED)
_LIGHTENING = np.zeros((N_CODES, N_CODES), dtype=bool)
_LIGHTENING[[N1, N2, N2, N3, N3, N3, R, R], [W, W, N1, W, N1, N2, W, N1]] = True
_DURATION_BITS = 44


def measure_nights(bouts: Bouts) -> dict[str, Floats]:
    """Every column of ``FEATURES``, with one value a night."""
    minutes = bouts.minutes
    tib, tst = (bouts.end_s - bouts.begin_s) / 60, minutes[:, IS_SLEEP].sum(axis=1)
    sleep = bouts.stretches(IS_SLEEP)
    onset_s, offset_s = bouts.first_start(sleep), bouts.last_stop(sleep)
    spt = (offset_s - onset_s) / 60
    inside = (bouts.start_s > onset_s[bouts.night]) & (bouts.start_s < offset_s[bouts.night])
    awake = np.flatnonzero(bouts.stage == W)
    awakenings = awake[inside[awake]]
    if_slept = np.where(tst > 0, 1.0, np.nan)
    switches, lightenings = count_changes(bouts.changes(into=inside))
    entries = awake[IS_SLEEP[bouts.stage[awake - 1]] & (awake > bouts.offsets[bouts.night[awake]])]

    def per_night(chosen: Indices, weights: Floats | None = None) -> Floats:
        return np.bincount(bouts.night[chosen], weights, minlength=bouts.n_nights).astype(float)

    columns = {
        "tib_min": tib,
        "tst_min": tst,
        "wake_min": minutes[:, W],
        "unscored_min": minutes[:, UNSCORED],
        "sol_min": (onset_s - bouts.begin_s) / 60,
        "spt_min": spt,
        "final_wake_min": (bouts.end_s - offset_s) / 60,
        "waso_min": per_night(awakenings, bouts.duration_s[awakenings]) / 60 * if_slept,
        "n_awakenings": per_night(awakenings) * if_slept,
        "se_pct": 100 * tst / tib,
        "sme_pct": 100 * tst / spt,
        "switches_per_h": 60 * switches / spt,
        "lightenings_per_h": 60 * lightenings / spt,
        "wake_entries_per_h": ratio(60 * per_night(entries), tst),
        **{f"{name}_min": minutes[:, code] for name, code in SLEEP_STAGES.items()},
        "nrem_min": minutes[:, IS_NREM].sum(axis=1) + minutes[:, S],
        **_bout_lengths(bouts),
    }
    columns |= {f"{name}_pct": ratio(100 * columns[f"{name}_min"], tst) for name in _SLEEP_PARTS}

    first_s = np.full(bouts.n_nights * N_CODES, np.nan)
    np.fmin.at(first_s, bouts.group, bouts.start_s)
    for name, code in SLEEP_STAGES.items():
        zero_s = onset_s if code == R else bouts.begin_s
        columns[f"{name}_latency_min"] = (first_s[code::N_CODES] - zero_s) / 60
    for name, (stages, _) in _UNBROKEN.items():
        stretches = sleep if name == "sleep" else bouts.stretches(stages)
        for length in (5, 10):
            start_s = bouts.first_start(stretches, length)
            columns[f"{name}_{length}min_latency_min"] = (start_s - bouts.begin_s) / 60
    return _without_unknowns(columns, bouts)


def count_changes(changes: Floats) -> tuple[Floats, Floats]:
    """Switches and lightenings in a table of changes. Those to or from unscored are neither."""
    return changes[:, _SWITCH].sum(axis=1), changes[:, _LIGHTENING].sum(axis=1)


def _bout_lengths(bouts: Bouts) -> dict[str, Floats]:
    # One integer sort puts the bouts in order of night, stage and length in milliseconds.
    keys = (bouts.group << _DURATION_BITS) | np.rint(bouts.duration_s * 1000).astype(np.int64)
    keys.sort()
    ordered_min = np.append(keys & ((1 << _DURATION_BITS) - 1), np.nan) / 60_000
    counts = bouts.total().astype(np.intp)
    firsts = counts.cumsum().reshape(counts.shape) - counts
    columns = {}
    for name, code in STAGES.items():
        count = counts[:, code]
        low, high, top = (
            ordered_min[np.where(count > 0, firsts[:, code] + rank, -1)]
            for rank in ((count - 1) // 2, count // 2, count - 1)
        )
        columns[f"n_{name}_bouts"] = count.astype(float)
        columns[f"{name}_bout_mean_min"] = ratio(bouts.minutes[:, code], count)
        columns[f"{name}_bout_median_min"] = (low + high) / 2
        columns[f"{name}_bout_max_min"] = top
    return columns


def _without_unknowns(columns: dict[str, Floats], bouts: Bouts) -> dict[str, Floats]:
    """Blank the columns of stages that are not told apart, and all where nothing was scored."""
    scored = bouts.minutes[:, IS_SCORED].any(axis=1)
    if not (scored & bouts.told_apart[:, N1]).all():
        for name in columns.keys() - {"tib_min", "unscored_min"}:
            part = name.removeprefix("n_").partition("_")[0]
            stage = W if name in _NEEDS_NO_STAGES else _NEEDS_ONLY.get(part, N1)
            columns[name] = np.where(scored & bouts.told_apart[:, stage], columns[name], np.nan)
    return columns
