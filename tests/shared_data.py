"""Where the real recordings are. They are read in place and never copied into the project."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import sleeptransform as st

ROOT = Path(__file__).resolve().parents[1]


def shared_folder():
    return Path(os.environ.get("SLEEPTRANSFORM_SHARED") or ROOT.parent / "shared")


def dreem_tables(shared):
    """Each Dreem night's columns of scorers and stagers, over the rows that were evaluated."""
    folder = shared / "data/dreem_dod"
    return {
        night.record: pd.read_csv(folder / night.dataset / f"{night.record}.csv").iloc[
            night.eval_start : night.eval_stop
        ]
        for night in pd.read_csv(folder / "records.csv").itertuples()
    }


def expected(shared, name):
    return pd.read_csv(shared / "expected" / name, index_col=0)


def _window_truth(signal, onset_s, offset_s):
    """Sleep from onset to offset and wake for the rest of a signal, by the minute."""
    middles_s = np.arange(30, signal.duration_s + 30, 60)
    asleep = (middles_s >= onset_s) & (middles_s < offset_s)
    return st.Hypnogram(np.where(asleep, "S", "W"), epoch_s=60, start=signal.start)


def _people(shared, cohort):
    return expected(shared, "hypnospy_heart_rate.csv").loc[cohort, "subject"].tolist()


def mmash(shared, n_people=None, *, more=False):
    """A day of heart rate and counts per person. The truth is first onset to last out of bed.

    These are the ten people for whom HypnosPy has published results, and with ``more`` five others.
    """
    folders = [shared / f"data/mmash/user_{person}" for person in _people(shared, "mmash")]
    if more:
        folders += sorted((shared / "data/mmash_more").glob("user_*"))
    rows = {}
    for folder in folders[:n_people]:
        table = pd.read_csv(folder / "Actigraph.csv.gz")
        days = pd.to_timedelta(table["day"].replace(-29, 2) - 1, unit="D")
        midnight = pd.Timestamp("2020-01-01")
        table.index = midnight + days + pd.to_timedelta(table["time"])
        rate = st.Signal.from_series(table["HR"], step_s=1)
        diary = pd.read_csv(folder / "sleep.csv")
        edges = pd.to_timedelta(
            [diary["Onset Time"].iloc[0] + ":00", diary["Out Bed Time"].iloc[-1] + ":00"]
        )
        edges += pd.to_timedelta((edges < pd.Timedelta(hours=15)).astype(int), unit="D")
        rows[folder.name] = {
            "heart_rate": rate,
            "activity": st.Signal.from_series(table["Vector Magnitude"], step_s=1),
            "truth": _window_truth(rate, *(midnight + edges - rate.start).total_seconds()),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def sleep_accel(shared):
    """Heart rate from 1 h before the PSG. The truth is its first to its last sleep epoch."""
    rows = {}
    for person in _people(shared, "sleep_accel"):
        folder = shared / "data/sleep_accel"
        rate = pd.read_csv(
            folder / f"heart_rate/{person}_heartrate.txt.gz", header=None, index_col=0
        )[1]
        rate = rate[rate.index >= -3600]
        rate = st.Signal.from_series(rate, step_s=60, start="2020-01-01 23:00")
        stages = pd.read_csv(folder / f"labels/{person}_labeled_sleep.txt.gz", header=None)
        lead_s = (pd.Timestamp("2020-01-01 23:00") - rate.start).total_seconds()
        asleep_s = stages.loc[stages[1].between(1, 5), 0] + lead_s
        truth = _window_truth(rate, asleep_s.min(), asleep_s.max() + 30)
        rows[str(person)] = {"heart_rate": rate, "truth": truth}
    return pd.DataFrame.from_dict(rows, orient="index")


def ucddb(shared):
    """Three nights of SpO2 at 1 Hz, with scored events and stages."""
    rows = {}
    for record in pd.read_csv(shared / "data/ucddb/records.csv")["record"]:
        stem = f"{shared}/data/ucddb/{record}"
        rows[record] = {
            "spo2": st.read_signal(f"{stem}_spo2.csv.gz", "spo2"),
            "events": st.read_events(f"{stem}_events.csv"),
            "hypnogram": st.read_hypnogram(f"{stem}_stages.csv"),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def dreem_against_majority(shared):
    """SimpleNet's stages, and the five scorers' most common stage (the lightest code on a tie)."""
    stager, majority = {}, {}
    for record, table in dreem_tables(shared).items():
        votes = (table.filter(like="scorer").to_numpy()[:, :, None] == np.arange(5)).sum(axis=1)
        stager[record] = st.Hypnogram(table["simplenet"], coding="aasm")
        majority[record] = st.Hypnogram(
            np.where(votes.any(axis=1), votes.argmax(axis=1), -1), coding="aasm"
        )
    return pd.Series(stager, name="hypnogram").to_frame(), pd.Series(majority)
