"""The labellers' figures in docs/validation.md: python -m tests.benchmarks.labelling"""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold, ParameterGrid
from sklearn.utils import get_tags

import sleeptransform as st
from tests.labellers import real_sets
from tests.shared_data import mmash, shared_folder

FOLDS = KFold(5)
BOTH = ["heart_rate", "activity"]
MOVEMENT_GRID = {"threshold": [0.2, 0.25, 0.3, 0.35, 0.4], "min_sleep_min": [30, 45, 60]}
HEART_RATE_GRID = {"threshold": [0.3, 0.4, 0.5], "min_sleep_min": [45, 60, 80]}


class TimeAlone(st.InBedSleepLabeller):
    """The in-bed labeller with its first three features only: the time since the start."""

    def _window_features(self, row):
        grid, features = super()._window_features(row)
        return grid, features[:, :3]


class AfterMask(st.RestSleepLabeller):
    """As in the standard table."""

    def predict(self, X):
        return super().predict(st.AutoNonWear().transform(X))


LABELLERS = {
    "Rest, counts": st.RestSleepLabeller(),
    "Rest, counts, after `MaskOffWrist`": AfterMask(),
    **{
        name.title().replace("_", "-"): st.ActivitySleepLabeller(name)
        for name in ("cole_kripke", "sadeh", "oakley", "scripps", "sazonov")
    },
    "Learned, counts": st.LearnedSleepLabeller(column="activity"),
    "Rest, heart rate": st.RestSleepLabeller(column="heart_rate"),
    "Heart-rate rule": st.HeartRateSleepLabeller(),
    "Heart-rate rule, tuned": st.HeartRateSleepLabellerCV(selection="neighbourhood"),
    "Learned, heart rate": st.LearnedSleepLabeller(),
    "Learned, both": st.LearnedSleepLabeller(column=BOTH),
    "In bed, both": st.InBedSleepLabeller(),
    "In bed, counts": st.InBedSleepLabeller(column="activity"),
    "In bed, heart rate": st.InBedSleepLabeller(column="heart_rate"),
    "Time since the start alone": TimeAlone(),
}


def label(labeller, X):
    """The labels, with people held out if it learns; None if the set does not suit its input."""
    try:
        if get_tags(labeller).requires_fit:
            return real_sets.held_out(labeller, X, FOLDS)
        return labeller.predict(X)
    except st.DataError:
        return None


def sri(labels):
    return st.SleepRegularity().transform(labels)["sri"]


def every_labeller(weeks, days, nights):
    print(
        "| Labeller | MeLiDos | Its SRI (r) | MMASH | Its sleep time | sleep-accel | After onset "
        "| Its sleep time |\n" + "|---" * 8 + "|"
    )
    for name, labeller in LABELLERS.items():
        cells = [""] * 7
        for_days = not isinstance(labeller, st.InBedSleepLabeller)
        if for_days and (found := label(labeller, weeks)) is not None:
            ours = sri(found)
            cells[0] = f"{st.agreement(weeks['truth'], found)['kappa'].mean():.2f}"
            cells[1] = f"{ours.mean():.0f} ({ours.corr(sri(weeks['truth'])):.2f})"
        if for_days and (found := label(labeller, days)) is not None:
            cells[2:4] = kappa_and_sleep_time(days, found)
        if (found := label(labeller, nights)) is not None:
            cells[4], cells[6] = kappa_and_sleep_time(nights, found)
            late = st.agreement(nights["truth"].map(real_sets.after_onset), found)
            cells[5] = f"{late['kappa'].mean():.2f}"
        print("|", " | ".join([name, *cells]), "|", flush=True)
    print(f"The diaries' SRI: {sri(weeks['truth']).mean():.0f}")


def kappa_and_sleep_time(X, found):
    scores = st.agreement(X["truth"], found)
    error = scores["tst_error_min"]
    n_scored = scores["kappa"].count()
    fewer = f", {n_scored} people" if n_scored < len(X) else ""
    return f"{scores['kappa'].mean():.2f}{fewer}", f"{error.mean():+.0f} ({error.abs().mean():.0f})"


def on_weeks(weeks, labeller):
    found, spliced = labeller.predict(weeks), real_sets.spliced(weeks)
    share = partial(real_sets.share_found, spliced["truth"], labeller.predict(spliced))
    short, long = (
        real_sets.daily_sleep_h(labeller.predict(real_sets.rebuilt(weeks, h))) for h in (4, 12)
    )
    return pd.DataFrame(
        {
            "kappa": st.agreement(weeks["truth"], found)["kappa"],
            "naps": share("S"),
            "awakenings": share("W"),
            "of_8_h": long - short,
            "at_4_h": short,
            "unscored": [
                np.mean(ours.stages[true.stages != "?"] == "?")
                for true, ours in zip(weeks["truth"], found, strict=True)
            ],
        }
    )


def on_days(days, labeller):
    return st.agreement(days["truth"], labeller.predict(days))[["kappa", "tst_error_min"]].abs()


def chosen_without_each(tables, merit):
    """Each person's scores at the setting that is best for the others."""
    return pd.DataFrame(
        max(tables, key=lambda table: merit(table.drop(person).mean())).loc[person]
        for person in tables[0].index
    )


def rest_labeller(weeks, days):
    def show(name, table):
        print(f"{name}:", table.mean().round(3).to_dict(), flush=True)

    def finds_both(means):
        return means["naps"] >= 0.8 and means["awakenings"] >= 0.8, means["kappa"]

    show("Movement, defaults", on_weeks(weeks, st.RestSleepLabeller()))
    show("Movement, after MaskOffWrist", on_weeks(weeks, AfterMask()))
    tables = [on_weeks(weeks, st.RestSleepLabeller(**at)) for at in ParameterGrid(MOVEMENT_GRID)]
    show("Movement, held out", chosen_without_each(tables, finds_both))
    tables = [
        on_days(days, st.RestSleepLabeller(column="heart_rate", **at))
        for at in ParameterGrid(HEART_RATE_GRID)
    ]
    show("Heart rate, held out", chosen_without_each(tables, lambda means: means["kappa"]))
    for minutes in (0, 120):
        X = real_sets.spliced(weeks, minutes)
        found = real_sets.share_found(X["truth"], st.RestSleepLabeller().predict(X), "W")
        print(f"Awakenings copied from {minutes} min after waking: {np.mean(found):.2f}")
    for minutes in (2, 5, 15):
        coarse = [counts.resample(60 * minutes) for counts in weeks["activity"]]
        kappa = st.RestSleepLabeller().score(coarse, weeks["truth"].tolist())
        print(f"Movement in epochs of {minutes} min: {kappa:.2f}")


def heart_rate(days):
    labellers = {
        "Rest": st.RestSleepLabeller(column="heart_rate"),
        "Rest, by ranks": st.RestSleepLabeller(column="heart_rate", heart_rate_rule="ranks"),
        "Heart-rate rule": st.HeartRateSleepLabeller(),
    }
    print(f"Kappa of {len(days)} people, and the largest error in sleep time (min)")
    print("| Heart rate |", " | ".join(labellers), "|\n" + "|---" * 4 + "|")
    for name, rates in real_sets.altered_days(days).items():
        scores = [on_days(days.assign(heart_rate=rates), each) for each in labellers.values()]
        cells = [f"{s['kappa'].mean():.3f} ({s['tst_error_min'].max():.0f})" for s in scores]
        print("|", " | ".join([name, *cells]), "|", flush=True)


def main_sleep(shared):
    """How much of the sleep in Actiware's rest intervals the main window lacks, and adds."""
    X = st.read_cohort(
        [shared / f"data/actigraphy/devices/*rpx_{name}*" for name in ("eng", "ger")]
    )
    for rules in ("long_bouts", "whole_night"):
        nights = st.nightly_sleep(X, st.SleepTiming(night_rules=rules)).query("valid")
        lacked, added = [], []
        for (record, _), onset, offset in nights[["onset", "offset"]].itertuples():
            asleep, beds = X.at[record, "sleep_wake"].to_series() == "S", X.at[record, "in_bed"]
            at_s = (asleep.index - beds.start).total_seconds().to_numpy()
            in_window = (asleep.index >= onset) & (asleep.index < offset)
            in_beds = (at_s[:, None] >= beds.onset_s) & (
                at_s[:, None] < beds.onset_s + beds.duration_s
            )
            in_bed = in_beds[:, in_beds[in_window].sum(axis=0).argmax()]
            epoch_min = (at_s[1] - at_s[0]) / 60
            lacked.append(np.sum(asleep & in_bed & ~in_window) * epoch_min)
            added.append(np.sum(asleep & in_window & ~in_bed) * epoch_min)
        means = f"lack {np.mean(lacked):.0f} min and add {np.mean(added):.0f} min"
        print(f"{rules}: {len(nights)} nights {means}")


def main():
    shared = shared_folder()
    with st.collect_problems():
        weeks, days = real_sets.melidos(shared), mmash(shared, more=True)
        # The seconds that a file leaves out are filled in from the rest of their 30 s.
        days["activity"] = [each.resample(30, "sum", min_valid=0) for each in days["activity"]]
        main_sleep(shared)
        heart_rate(days)
        rest_labeller(weeks, days)
        every_labeller(weeks, days.iloc[:10], real_sets.nights_with_psg(shared))


if __name__ == "__main__":
    main()
