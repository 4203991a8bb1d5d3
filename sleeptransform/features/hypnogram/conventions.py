"""Macro-architecture under the names and definitions of seapipe and of hypnofunk."""

import numpy as np

from sleeptransform.base import Feature
from sleeptransform.features.hypnogram.base import HYPNOFUNK_STAGES, SLEEP_STAGES, STAGES
from sleeptransform.features.hypnogram.lempel_ziv import normalised_complexity, scored_sequences
from sleeptransform.features.hypnogram.night_measures import (
    FEATURES,
    count_changes,
    measure_nights,
)
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.bouts import Bouts
from sleeptransform.recordings.stages import W, stage_set

_DEFAULT = {feature.name: feature for feature in FEATURES}
_PAIRS = list(zip(HYPNOFUNK_STAGES, STAGES, strict=True))
_STREAKS = {"longest": "max", "mean_length_of": "mean", "median_length_of": "median"}

# Each column is either the name of the default column that it equals, or its unit and definition.
_Columns = dict[str, str | tuple[str, str]]

_SEAPIPE: _Columns = {
    "TIB_min": "tib_min",
    "TotalWake_min": "wake_min",
    "SL_min": "sol_min",
    "WASOintra_min": "waso_min",
    "Wmor_min": "final_wake_min",
    "TSP_min": "spt_min",
    "TST_min": "tst_min",
    "SE_%": "se_pct",
    **{f"{s.upper()}_min": f"{s}_min" for s in SLEEP_STAGES},
    "W_%tsp": ("%", "Wake inside the sleep period, of that period"),
    **{f"{s.upper()}_%tsp": ("%", f"{s.upper()} of the sleep period") for s in SLEEP_STAGES},
    "SSI": ("1/h", "Stage changes in bed, per hour of the sleep period"),
    "SFI": ("1/h", "Changes to a lighter stage in bed, per hour of the sleep period"),
    "SL_toN2_min": "n2_latency_min",
    "SL_toN3_min": "n3_latency_min",
    "SL_toREM_min": ("min", "Lights off to the first REM epoch"),
    **{f"SL_toNREM_{n}m_min": f"n2n3_{n}min_latency_min" for n in (5, 10)},
    **{f"SL_toN3_{n}m_min": f"n3_{n}min_latency_min" for n in (5, 10)},
}

_HYPNOFUNK: _Columns = {
    "TRT": ("min", "Recording time after the final wake is cut"),
    "TST": "tst_min",
    "SPT": ("min", "Sleep onset to the end of the cut recording"),
    "WASO": ("min", "Wake in SPT"),
    "SOL": "sol_min",
    "Sleep_efficiency": ("%", "TST of TRT"),
    "Sleep_Maintenance_Efficiency": ("%", "TST of SPT"),
    **{f"{label}_duration": f"{s}_min" for label, s in _PAIRS},
    "NREM_duration": "nrem_min",
    **{
        f"{label}_percentage": ("%", f"{label} of TST, to 2 decimals; NaN if absent")
        for label, _ in _PAIRS[1:]
    },
    "W_onset": ("min", "The start to the first wake epoch"),
    **{f"{label}_onset": f"{s}_latency_min" for label, s in _PAIRS[1:]},
    **{
        f"{label}_{streak}_streak": f"{s}_bout_{statistic}_min"
        for streak, statistic in _STREAKS.items()
        for label, s in _PAIRS
    },
    "LZc": ("ratio", "Lempel-Ziv complexity of the characters of the joined labels"),
}

# For a column with a definition of its own, the default column that needs the same to be known.
_NEEDS_THE_SAME_AS = {
    **dict.fromkeys(["SL_toREM_min", "TRT", "Sleep_efficiency", "W_onset"], "tib_min"),
    **dict.fromkeys(["SPT", "WASO", "Sleep_Maintenance_Efficiency", "W_%tsp"], "spt_min"),
}


def names_like(default_names: set[str]) -> set[str]:
    """The columns of either convention that are unknown if these default columns are."""
    columns = _SEAPIPE | _HYPNOFUNK | _NEEDS_THE_SAME_AS
    return {name for name, same in columns.items() if same in default_names}


def _features(columns: _Columns) -> list[Feature]:
    return [
        _DEFAULT[same]._replace(name=name) if isinstance(same, str) else Feature(name, *same)
        for name, same in columns.items()
    ]


def _renamed(columns: _Columns, default: dict[str, Floats]) -> dict[str, Floats]:
    return {name: default[same] for name, same in columns.items() if isinstance(same, str)}


SEAPIPE_FEATURES = _features(_SEAPIPE)
HYPNOFUNK_FEATURES = _features(_HYPNOFUNK)


def measure_as_seapipe(bouts: Bouts) -> dict[str, Floats]:
    """seapipe's 26 columns, by its written definitions."""
    default = measure_nights(bouts)
    spt = default["spt_min"]
    staged_spt = np.where(np.isnan(default["n1_min"]), np.nan, spt)
    switches, lightenings = count_changes(bouts.changes())
    return {
        **_renamed(_SEAPIPE, default),
        "W_%tsp": 100 * default["waso_min"] / spt,
        **{f"{s.upper()}_%tsp": 100 * default[f"{s}_min"] / spt for s in SLEEP_STAGES},
        "SSI": 60 * switches / staged_spt,
        "SFI": 60 * lightenings / staged_spt,
        "SL_toREM_min": default["sol_min"] + default["rem_latency_min"],
    }


def measure_as_hypnofunk(bouts: Bouts) -> dict[str, Floats]:
    """hypnofunk's 38 columns, for bouts whose final wake has been cut."""
    default = measure_nights(bouts)
    spt = default["tib_min"] - default["sol_min"]
    # hypnofunk takes SPT - TST, which would count unscored epochs as wake.
    since_onset = bouts.start_s >= (bouts.end_s - 60 * spt - 1e-6)[bouts.night]
    waso = bouts.total(bouts.duration_s * since_onset)[:, W] / 60
    shares = {f"{label}_percentage": default[f"{s}_pct"] for label, s in _PAIRS[1:]}
    return {
        **_renamed(_HYPNOFUNK, default),
        **{name: np.where(pct > 0, pct.round(2), np.nan) for name, pct in shares.items()},
        "TRT": default["tib_min"],
        "SPT": spt,
        "WASO": np.where(np.isnan(spt), np.nan, waso),
        "Sleep_efficiency": default["se_pct"],
        "Sleep_Maintenance_Efficiency": 100 * default["tst_min"] / spt,
        "W_onset": (bouts.first_start(bouts.stretches(stage_set(W))) - bouts.begin_s) / 60,
        "LZc": np.array([normalised_complexity(_spelt(each)) for each in scored_sequences(bouts)]),
    }


def _spelt(codes: bytes) -> bytes:
    for label, code in HYPNOFUNK_STAGES.items():
        codes = codes.replace(bytes([code]), label.encode())
    return codes
