"""How well a feature repeats between stretches of the same recordings."""

from collections.abc import Collection, Iterable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from sleeptransform.errors import (
    DataError,
    ParameterError,
    collect_problems,
    list_some,
    one_warning_per_kind,
    warn,
)
from sleeptransform.frames import as_frame, pandas_inside, recording_columns
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.outcomes.clock import on_a_line
from sleeptransform.outcomes.columns import CONFIDENCE
from sleeptransform.outcomes.stats.layout import people_of
from sleeptransform.outcomes.stats.people import person_key, values_for_rows
from sleeptransform.parameters import list_of, number
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds
from sleeptransform.recordings.stages import UNSCORED
from sleeptransform.standard.dictionary import is_circular
from sleeptransform.standard.extractors import short_names_giving
from sleeptransform.standard.origins import ORIGIN_COLUMNS
from sleeptransform.standard.sleep_features import SleepFeatures
from sleeptransform.standard.splitting import split_recordings
from sleeptransform.standard.steps import is_auto

_DAYS = list_of(number(at_least=1, whole=True))
_STATISTICS = ["n", "icc", "ci_low", "ci_high", "sem"]
_MIN_PEOPLE = 3
_WORN_SHARE = 5 / 7  # The SRI asks for 5 scored days of the usual week.
_MASKED_WHEN_OFF = ("activity", "enmo", "sleep_wake")


@one_warning_per_kind()
@pandas_inside()
def feature_reliability(
    X: Any,
    features: Any = "auto",
    *,
    days: Sequence[int] = (3, 5, 7),
    groups: Any = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Measure how well each feature repeats, for several numbers of days of wear.

    Use it to choose how long people must wear a device, and to judge whether one person's change
    is more than noise.

    Each recording is masked and labelled whole. Then it is cut into stretches that do not overlap,
    and the features of its stretches are compared. So a recording must be at least twice as long
    as a stretch. Stretches begin at the day boundary, usually noon. If that leaves fewer than two,
    they begin where the recording does.

    A stretch in which the device was often off is left out. It must have at least five sevenths as
    much data as the fullest stretch of its recording.

    An extractor whose ``min_days`` is as long as a stretch, or longer, asks for five sevenths of
    the stretch instead. That is how the SRI gets a value for 3 days.

    Parameters
    ----------
    X : DataFrame
        One row for each recording.
    features : "auto", list or SleepFeatures, default="auto"
        A list may hold extractors, short names such as "timing", and names of features such as
        "main_tst_min". Pass a :class:`SleepFeatures` to choose the labeller too. Sines, cosines and
        columns about a recording's quality are left out, unless they are named.
    days : list of int, default=(3, 5, 7)
        The lengths of the stretches.
    groups : str, Series or array, default=None
        Whose recording each row is. None looks for a column or index level named like ``subject``.
        A person's recordings are never compared with each other, since the person may have changed
        between them. The person counts once in ``n`` and in the width of the interval.
    confidence : float, default=0.95
        The coverage of the ICC's interval.

    Returns
    -------
    DataFrame
        A row for each ``feature`` and number of ``days``, with these columns:

        - ``n``: the people who have a value in two or more stretches of one recording. With fewer
          than three, the other columns are NaN.
        - ``icc``, ``ci_low``, ``ci_high``: the share of the variance that lies between people. This
          is the one-way intraclass correlation for a single stretch, ICC(1,1).
        - ``sem``: the error of measurement, which is the SD between one recording's stretches. It
          is in the feature's unit, or in hours for a clock time.
        - ``smallest_change``: 1.96 × √2 × ``sem``. Chance alone changes a person's value by more
          than this in 5 % of cases.

    See Also
    --------
    plotting.plot_reliability : Draw the result.
    split_recordings : Cut recordings into windows yourself.

    Examples
    --------
    >>> from sleeptransform.datasets import simulate_cohort
    >>> X = simulate_cohort(6, n_days=10)[["sleep_wake", "subject"]]
    >>> feature_reliability(X, ["sri", "sleep_midpoint_h"], days=[3, 5]).round(2)
                feature  days  n   icc  ci_low  ci_high   sem  smallest_change
    0               sri     3  6  0.48    0.06     0.88  8.70            24.13
    1               sri     5  6  0.56   -0.05     0.92  8.11            22.49
    2  sleep_midpoint_h     3  6  0.15   -0.21     0.74  0.56             1.54
    3  sleep_midpoint_h     5  6  0.63    0.06     0.93  0.28             0.78
    """
    lengths = list(days) if isinstance(days, Iterable) else [days]
    _DAYS.check("days", lengths)
    CONFIDENCE.check("confidence", confidence)
    frame = as_frame(X, getattr(X, "name", None) or "sleep_wake")
    people = _people(frame, groups)
    estimator, named, not_asked_for = _estimator_for(features)
    stretches = measure_stretches(
        estimator.prepare(frame.set_axis(people.index)), estimator, lengths
    )
    if stretches.empty:
        raise DataError(
            f"No recording holds two stretches of {min(lengths)} days, so there is nothing to "
            "compare. Give recordings of whole days, or lower " + argument("days") + ".",
            kind="no_stretches",
        )
    described = estimator._features()
    skipped = {
        each.name for each in described if each.is_quality or each.name.endswith(("_sin", "_cos"))
    }
    found = stretches.dropna(axis=1, how="all").columns.drop(["recording", "days"])
    columns = dict.fromkeys([*named, *(n for n in found if n not in skipped | not_asked_for)])
    stretches = stretches.reindex(columns=["recording", "days", *columns])
    circular = [each.name for each in described if each.is_circular]
    return reliability_table(stretches, people, confidence, days=lengths, circular=circular)


def _people(frame: pd.DataFrame, groups: Any) -> pd.Series:
    """Each row's person, indexed by a name for the recording that no other row has."""
    ids = pd.Series(
        ["_".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in frame.index]
    )
    groups = person_key(frame) if groups is None else groups
    people = ids if groups is None else people_of(values_for_rows(frame, groups, "person (groups)"))
    number = ids.groupby(ids).cumcount() + 1
    return people.set_axis(ids.where(number == 1, ids + " (" + number.astype(str) + ")").tolist())


def _estimator_for(features: Any) -> tuple[SleepFeatures, list[str], set[str]]:
    """The estimator, the features that are named singly, and those that only come with them."""
    if isinstance(features, SleepFeatures):
        return features, [], set()
    if is_auto(features):
        return SleepFeatures(), [], set()
    items = list(features) if isinstance(features, list | tuple) else [features]
    named = [item for item in items if isinstance(item, str) and short_names_giving([item])]
    listed = [item for item in items if item not in named]
    if not items:
        raise ParameterError(argument("features") + " is empty. Name a feature or an extractor.")
    of_listed = {each.name for each in SleepFeatures(listed)._features()}
    added = short_names_giving(set(named) - of_listed)
    # A feature's name that is also a short name means the whole extractor.
    singly = [short_name for short_name in added if short_name not in named]
    not_asked_for = {each.name for each in SleepFeatures(singly)._features()}
    return SleepFeatures([*listed, *added]), named, not_asked_for


def measure_stretches(
    prepared: pd.DataFrame, features: SleepFeatures, days: Sequence[int]
) -> pd.DataFrame:
    """A row for each stretch, with its ``recording``, its length in ``days`` and its features.

    ``prepared`` is from ``features.prepare``. A recording without two stretches has no rows.
    """
    tables, recordings = [], prepared[recording_columns(prepared)]
    for n_days in dict.fromkeys(days):
        cut = [_stretches_of(recordings.iloc[[at]], n_days) for at in range(len(recordings))]
        if short := recordings.index[[each is None for each in cut]].tolist():
            warn(
                f"Not worn for two stretches of {n_days} days ({len(short)}): "
                f"{list_some(short, 5)}.",
                kind="too_short_for_reliability",
            )
        if len(short) < len(cut):
            stretches = pd.concat(cut)
            table = _for_stretches(features, n_days).tabulate(stretches, is_prepared=True)
            keys = stretches[["recording"]].assign(days=n_days)
            tables.append(keys.join(table.drop(columns=list(ORIGIN_COLUMNS), errors="ignore")))
    if not tables:
        return pd.DataFrame(columns=["recording", "days"])
    return pd.concat(tables, ignore_index=True)


def _stretches_of(row: pd.DataFrame, n_days: int) -> pd.DataFrame | None:
    """The stretches of one recording in which the device was worn, or None if there are not two."""
    cells = {
        name: cell for name, cell in row.iloc[0].items() if isinstance(cell, Hypnogram | Signal)
    }
    long = {name: c for name, c in cells.items() if c.duration_s >= (2 * n_days - 1) * DAY_S}
    if not long:
        return None
    own_start_h = (
        float(local_seconds(max(long.values(), key=attrgetter("duration_s")).start, 0)) / 3600
    )
    shows_wear = next((name for name in _MASKED_WHEN_OFF if name in long), next(iter(long)))
    for day_start_h in ("auto", own_start_h):
        stretches = _split(row, n_days, day_start_h)
        if len(stretches) >= 2:
            worn = np.array([_n_valid(cell) for cell in stretches[shows_wear]])
            stretches = stretches[worn >= _WORN_SHARE * worn.max()]
        if len(stretches) >= 2:
            return stretches
    return None


def _split(row: pd.DataFrame, n_days: int, day_start_h: float | str) -> pd.DataFrame:
    try:
        with collect_problems():  # The caller names the recordings that end without stretches.
            return split_recordings(row, f"{n_days}D", day_start_h=day_start_h)
    except DataError as error:
        if error.kind != "no_windows":
            raise
        return row.iloc[:0]


def _n_valid(cell: Any) -> int:
    if isinstance(cell, Hypnogram):
        return int(np.count_nonzero(cell.codes != UNSCORED))
    return int(np.count_nonzero(~np.isnan(cell.values))) if isinstance(cell, Signal) else 0


def _for_stretches(features: SleepFeatures, n_days: int) -> SleepFeatures:
    """A copy in which no extractor asks for more days than a stretch can give."""
    too_high = [
        name
        for name, value in features.get_params().items()
        if name.startswith("extractors__") and name.endswith("__min_days") and value >= n_days
    ]
    return clone(features).set_params(**dict.fromkeys(too_high, round(_WORN_SHARE * n_days, 2)))


def reliability_table(
    stretches: pd.DataFrame,
    people: pd.Series | None = None,
    confidence: float = 0.95,
    *,
    days: Sequence[int] | None = None,
    circular: Collection[str] = (),
) -> pd.DataFrame:
    """The table of :func:`feature_reliability`, from that of :func:`measure_stretches`.

    ``people`` is indexed by recording; without it each recording is another person. ``days`` are
    the lengths to report, by default those present. ``circular`` names a user's own clock times.
    """
    ids = stretches["recording"]
    owners = ids if people is None else ids.map(people.rename(index=str)).fillna(ids)
    recording, person = pd.factorize(ids)[0], pd.factorize(owners)[0]
    lengths = sorted(set(stretches["days"] if days is None else days))
    rows = []
    for name, column in stretches.drop(columns=["recording", "days"]).items():
        values = column.to_numpy(float, na_value=np.nan)
        for n_days in lengths:
            used = (stretches["days"].to_numpy() == n_days) & np.isfinite(values)
            used &= np.bincount(recording, used)[recording] >= 2
            own, kept = np.unique(recording[used], return_inverse=True)[1], values[used]
            if kept.size and (name in circular or is_circular(name)):
                kept = _around_own_time(kept, own)
            n_people = np.unique(person[used]).size
            rows.append([name, n_days, n_people, *_one_way(kept, own, n_people, confidence)])
    table = pd.DataFrame(rows, columns=["feature", "days", *_STATISTICS])
    return table.assign(smallest_change=1.96 * np.sqrt(2) * table["sem"])


def _around_own_time(hours: Floats, recording: Indices) -> Floats:
    """Times of day within 12 h of their recording's mean, and those means within 12 h of all."""
    angles = hours * np.pi / 12
    sums = (np.bincount(recording, each) for each in (np.sin(angles), np.cos(angles)))
    own_means = np.arctan2(*sums) * 12 / np.pi
    return on_a_line(hours, on_a_line(own_means)[recording])


def _one_way(values: Floats, recording: Indices, n_people: int, confidence: float) -> list[float]:
    """The ICC, the ends of its interval, and the error, by a one-way analysis of variance.

    The interval comes from the F distribution. It is exact when each person has one recording, and
    each recording has equally many stretches.
    """
    if n_people < _MIN_PEOPLE:
        return [np.nan] * 4
    sizes = np.bincount(recording)
    means = np.bincount(recording, values) / sizes
    df_between, df_within = sizes.size - 1, values.size - sizes.size
    between = sizes @ (means - values.mean()) ** 2 / df_between
    within = np.sum((values - means[recording]) ** 2) / df_within
    if np.ptp(values) <= 1e-11 * np.abs(values).max():
        return [np.nan, np.nan, np.nan, 0.0]
    usual_size = (values.size - sizes @ sizes / values.size) / df_between
    # A person's recordings resemble each other, so only people count towards the certainty.
    tails = stats.f.ppf([(1 + confidence) / 2, (1 - confidence) / 2], n_people - 1, df_within)
    scaled = between / np.array([1, *tails])
    return [*((scaled - within) / (scaled + (usual_size - 1) * within)), np.sqrt(within)]
