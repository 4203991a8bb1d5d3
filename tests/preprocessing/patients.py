"""Real patients' counts, and the measures by which a rule for non-wear is judged on them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import sleeptransform as st
from sleeptransform.recordings.clock import local_seconds

GROUPS = ("control", "depression")


class Person(NamedTuple):
    """``day`` is 0 from the first midnight. ``valid`` marks the owners' valid days."""

    group: str
    counts: st.Signal
    day: np.ndarray
    hour: np.ndarray
    valid: np.ndarray

    def with_floor_in(self, marked):
        floor = np.nanquantile(self.counts.values, 0.05)
        marked = marked & ~np.isnan(self.counts.values)
        return self._replace(
            counts=self.counts.with_values(np.where(marked, floor, self.counts.values))
        )

    @property
    def afternoons(self):
        return self.valid & (self.day % 3 == 1) & (self.hour >= 13) & (self.hour < 16)

    @property
    def one_night(self):
        hours = 24 * (self.day - 1) + self.hour
        return self.valid & (hours >= 21) & (hours < 33)


def read_people(shared):
    """The 55 controls and people with depression, by name."""
    folder, people = shared / "data/cohorts/obf_psychiatric", {}
    for group in GROUPS:
        info = pd.read_csv(next(folder.rglob(f"{group}-info.csv*")))
        for name, n_days in zip(info["number"], info["days"], strict=True):
            with st.collect_problems():
                path = folder / group / f"{name}.csv.gz"
                counts = st.read_signal(path, "activity", timezone="Europe/Oslo")
            hours = local_seconds(counts.start, counts.offsets_s) / 3600
            day = (hours // 24 - np.ceil(hours[0] / 24)).astype(int)
            valid = (day >= 0) & (day < n_days) & ~np.isnan(counts.values)
            people[name] = Person(group, counts, day, hours % 24, valid)
    return people


def made_stiller(person, kept):
    """Simulated stillness: at rest, by day or night, only some 5 min blocks keep their counts."""
    values = person.counts.values
    at_rest = np.convolve(values > 50, np.ones(61) / 61, "same") < 0.25
    is_kept = np.random.default_rng(0).random(values.size // 5 + 1) < kept
    return person.with_floor_in(at_rest & ~np.repeat(is_kept, 5)[: values.size])


def masked(detector, person):
    with st.collect_problems():
        return np.isnan(detector.transform([person.counts])["activity"].item().values)


def night_masked_pct(detector, people):
    """Of 00:00 to 06:00 within valid days, the mean share masked in the worse group."""
    shares = [masked(detector, each)[each.valid & (each.hour < 6)].mean() for each in people]
    return 100 * pd.Series(shares).groupby([each.group for each in people]).mean().max()


def found_pct(detector, people, span):
    """The mean share found of a span that is set to the floor: "afternoons" or "one_night"."""
    spans = [(each, getattr(each, span)) for each in people]
    return 100 * np.mean(
        [masked(detector, each.with_floor_in(off))[off].mean() for each, off in spans if off.any()]
    )


def _features(signals, non_wear):
    with st.collect_problems():
        features = st.SleepFeatures(["timing", "rest_activity"], non_wear=non_wear)
        return features.fit_transform(pd.DataFrame({"activity": signals}))


def reference(people):
    """The features of each recording up to the end of its valid days, with nothing masked."""
    cut = []
    for each in people:
        n_minutes = np.flatnonzero(each.valid)[-1] + 1
        cut.append(each.counts.crop(0, 60 * n_minutes))
    return _features(cut, "keep")


def people_harmed(non_wear, people, expected):
    """How many lose over a quarter of their nights, and how many have a wrong stability."""
    found = _features([each.counts for each in people], non_wear)
    keeps_nights = found["n_nights"] >= 0.75 * expected["n_nights"]
    error = (found["interdaily_stability"] - expected["interdaily_stability"]).abs()
    return int((~keeps_nights).sum()), int((~(error <= 0.05)).sum())
