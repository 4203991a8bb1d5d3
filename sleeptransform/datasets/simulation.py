"""A simulated treatment study, for trying the toolkit. No number in it is about any real drug."""

import numpy as np
import pandas as pd

from sleeptransform.datasets.simulated_night import simulate_breathing, simulate_hypnogram
from sleeptransform.datasets.simulated_week import simulate_days
from sleeptransform.io.cohort.assembly import cohort_frame
from sleeptransform.parameters import COUNT, number

_VISITS = {
    "baseline": pd.Timestamp("2025-01-13"),
    "followup": pd.Timestamp("2025-07-14"),
    "oneyear": pd.Timestamp("2026-01-12"),
}


def simulate_cohort(
    n_subjects: int = 40,
    *,
    effect: float = 0.6,
    n_days: int = 7,
    n_visits: int = 2,
    dropout: float = 0,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """Make a SIMULATED study with the design of a Lecanemab trial.

    There are two arms, and each person is seen two or three times. Everything is drawn at random
    from made-up distributions, and the effect is planted. The data say nothing about Lecanemab or
    any other treatment.

    Parameters
    ----------
    n_subjects : int, default=40
        The number of people. They are "treated" and "untreated" in turn.
    effect : float, default=0.6
        From 0 to 1. After baseline, the treated arm's sleep is less irregular by this share, which
        raises its Sleep Regularity Index. At 0 the arms are alike. The laboratory night is never
        affected.
    n_days : int, default=7
        The days of wrist data at each visit.
    n_visits : {2, 3}, default=2
        The number of visits. They are "baseline", "followup" and "oneyear".
    dropout : float, default=0
        The share of people who leave, at random, some time after baseline.
    random_state : int or None, default=0
        The seed. None gives new data each time.

    Returns
    -------
    DataFrame
        A row for each person and visit, with these columns:

        - ``subject``, ``visit``, ``group``, ``age``, ``sex`` and ``education_years``;
        - ``mmse`` and ``cdr_sb``, clinical scores that are worse with irregular sleep;
        - ``simulated``, which is always True;
        - ``hypnogram``, ``spo2`` and ``events``, of one night in a laboratory;
        - ``activity``, ``heart_rate`` and the true ``sleep_wake``, of the following days.

    See Also
    --------
    write_cohort : Writes the frame as files.
    load_sleep_edf : Real hypnograms.

    Examples
    --------
    >>> from sleeptransform.datasets import simulate_cohort
    >>> X = simulate_cohort(2)
    >>> X[["subject", "visit", "group"]]
                    subject     visit      group
    id
    SIM001_baseline  SIM001  baseline    treated
    SIM001_followup  SIM001  followup    treated
    SIM002_baseline  SIM002  baseline  untreated
    SIM002_followup  SIM002  followup  untreated
    """
    COUNT.check("n_subjects", n_subjects)
    COUNT.check("n_days", n_days)
    number(at_least=0, at_most=1).check("effect", effect)
    number(at_least=0, whole=True).or_none().check("random_state", random_state)
    number(at_least=2, at_most=len(_VISITS), whole=True).check("n_visits", n_visits)
    number(at_least=0, at_most=1).check("dropout", dropout)
    *of_people, of_leaving = np.random.default_rng(random_state).spawn(n_subjects + 1)
    attended = np.full(n_subjects, n_visits)
    leavers = of_leaving.permutation(n_subjects)[: round(dropout * n_subjects)]
    attended[leavers] = of_leaving.integers(1, n_visits, leavers.size)
    rows = {}
    for at, rng in enumerate(of_people):
        subject, treated = f"SIM{at + 1:03}", at % 2 == 0
        severity, bedtime_h, ahi = (
            rng.normal(),
            rng.normal(22.8, 0.6),
            min(rng.lognormal(2.4, 0.6), 55),
        )
        age = round(rng.normal(73 + 2 * severity, 5))
        person = {
            "group": "treated" if treated else "untreated",
            "age": age,
            "sex": str(rng.choice(["female", "male"])),
            "education_years": int(rng.integers(8, 19)),
        }
        for later, (visit, date) in enumerate(list(_VISITS.items())[: attended[at]]):
            state = severity + 0.2 * later
            night = simulate_hypnogram(rng, date + pd.Timedelta(hours=22.5), np.exp(0.3 * state))
            spo2, events = simulate_breathing(rng, night, ahi)
            benefit = effect if treated and later > 0 else 0
            irregularity = np.exp(0.3 * state) * (1 - benefit)
            noon = date + pd.Timedelta(hours=36)
            truth, activity, heart_rate = simulate_days(rng, noon, n_days, bedtime_h, irregularity)
            rows[f"{subject}_{visit}"] = {
                "subject": subject,
                "visit": visit,
                **person,
                "mmse": int(np.clip(round(rng.normal(24 - 2.5 * state, 1.2)), 0, 30)),
                "cdr_sb": float(np.clip(round(2 * rng.normal(3.2 + state, 0.7)) / 2, 0.5, 18)),
                "simulated": True,
                "hypnogram": night,
                "spo2": spo2,
                "events": events,
                "activity": activity,
                "heart_rate": heart_rate,
                "sleep_wake": truth,
            }
    return cohort_frame(rows)
