"""The public sets that the labellers are scored on, and the tests that are built from them."""

import numpy as np
import pandas as pd

import sleeptransform as st
from sleeptransform.labellers.heart_rate_search import clean_heart_rate
from sleeptransform.numerics.runs import true_runs

_DAY_MIN = 1440


def melidos(shared):
    """A week of ActTrust counts per person. The truth is the diary, over its own span."""
    folder, rows = shared / "data/melidos", {}
    diaries = pd.read_csv(folder / "diary.csv", parse_dates=["sleep_onset", "wake_up"])
    for person, diary in diaries.groupby("id"):
        with st.collect_problems():
            counts = st.read_signal(
                folder / f"{person}.csv.gz", "activity", timezone="Europe/Berlin"
            )
        clock = counts.to_series().index.tz_localize(None).to_numpy()[:, None]
        begun, ended = (clock >= diary[edge].to_numpy() for edge in ("sleep_onset", "wake_up"))
        stages = np.where((begun & ~ended).any(axis=1), "S", "W")
        stages[~begun[:, 0] | ended[:, -1]] = "?"
        truth = st.Hypnogram(stages, epoch_s=60, start=counts.start)
        rows[str(person)] = {"activity": counts, "truth": truth}
    return pd.DataFrame.from_dict(rows, orient="index")


def nights_with_psg(shared):
    """The sleep-accel nights that have counts, over the time of the PSG, in its 30 s epochs."""
    folder, rows, start = shared / "data/sleep_accel", {}, "2020-01-01 23:00"
    for path in sorted((folder / "counts").glob("*.csv.gz")):
        person = path.name.partition(".")[0]
        counts = pd.read_csv(path)["counts"]
        stages = pd.read_csv(folder / f"labels/{person}_labeled_sleep.txt.gz", header=None)[1]
        rate = pd.read_csv(folder / f"heart_rate/{person}_heartrate.txt.gz", header=None)
        rate = rate[1].groupby(rate[0] // 30).mean().reindex(counts.index)
        rows[person] = {
            "activity": st.Signal(counts, step_s=30, start=start),
            "heart_rate": st.Signal(rate, step_s=30, start=start),
            "truth": st.Hypnogram(
                np.select([stages == 0, stages > 0], ["W", "S"], "?"), start=start
            ),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def after_onset(truth):
    """The truth, unscored until its first sleep."""
    stages = np.where(np.maximum.accumulate(truth.stages == "S"), truth.stages, "?")
    return st.Hypnogram(stages, epoch_s=truth.epoch_s, start=truth.start)


def spliced(X, morning_min=60):
    """Each day with a 60 min nap and a 40 min awakening, which alone are scored in the truth.

    The nap is the night from 2 h after onset, put 6 h 40 min after waking. The awakening is the
    morning from ``morning_min`` after waking, put in the middle of the night.
    """
    rows = {}
    for person, counts, truth in X[["activity", "truth"]].itertuples():
        values, stages = counts.values.copy(), np.full(counts.n_samples, "?")
        onsets, wakings = true_runs(truth.stages == "S")
        for onset, waking, next_onset in zip(onsets, wakings, onsets[1:], strict=False):
            if waking - onset >= 300 and next_onset - waking >= 600:
                for source, target, length, stage in (
                    (onset + 120, waking + 400, 60, "S"),
                    (waking + morning_min, (onset + waking) // 2, 40, "W"),
                ):
                    values[target : target + length] = counts.values[source : source + length]
                    stages[target : target + length] = stage
        rows[person] = {
            "activity": counts.with_values(values),
            "truth": st.Hypnogram(stages, epoch_s=60, start=counts.start),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def altered_days(X):
    """The same days of heart rate, as they might also have been recorded or lived."""
    rates = [clean_heart_rate(each) for each in X["heart_rate"]]
    return {
        "As recorded": list(X["heart_rate"]),
        "Minutes that begin 25 s later": [each.crop(25) for each in X["heart_rate"]],
        "Whole beats": [each.with_values(each.values.round()) for each in rates],
        "One reading in 5 min": list(map(_sparse, rates)),
        "Without the first 3 h": [each.crop(3 * 3600) for each in rates],
        "Seven quiet hours before sleep": list(map(_quiet_evening, rates, X["truth"])),
    }


def _sparse(rate):
    return rate.with_values(np.where(np.arange(rate.n_samples) % 5, np.nan, rate.values.round()))


def _quiet_evening(rate, truth):
    """The 7 h before sleep, with the rate brought 45 % of the way down to that of sleep."""
    asleep = np.flatnonzero(truth.stages[: rate.n_samples] == "S")
    values, level = rate.values.copy(), np.nanmedian(rate.values[asleep])
    evening = slice(asleep[0] - 420, asleep[0])
    values[evening] = level + 0.55 * (values[evening] - level)
    return rate.with_values(values)


def share_found(truth, labels, stage):
    """Each person's share of the minutes of a stage that are found; an unscored one is not."""
    pairs = zip(truth, labels, strict=True)
    return np.array([np.mean(ours.stages[true.stages == stage] == stage) for true, ours in pairs])


def rebuilt(X, sleep_h):
    """A week of each person's own wake and sleep, in their order, with this much sleep a day."""
    asleep = np.arange(7 * _DAY_MIN) % _DAY_MIN >= _DAY_MIN - 60 * sleep_h
    weeks = []
    for counts, truth in zip(X["activity"], X["truth"], strict=True):
        values = np.empty(asleep.size)
        for where, stage in ((asleep, "S"), (~asleep, "W")):
            values[where] = np.resize(counts.values[truth.stages == stage], where.sum())
        weeks.append(st.Signal(values, step_s=60, start="2020-01-01 08:00"))
    return pd.DataFrame({"activity": weeks}, X.index)


def daily_sleep_h(labels):
    return np.array([24 * np.mean(each.stages == "S") for each in labels])


def held_out(labeller, X, folds):
    """Each person's labels, by a labeller that was fitted on the other folds."""
    return pd.concat(
        labeller.fit(X.iloc[train], X["truth"].iloc[train]).predict(X.iloc[test])
        for train, test in folds.split(X)
    ).loc[X.index]
