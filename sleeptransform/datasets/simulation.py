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
    """A SIMULATED study with the design of a Lecanemab trial: two arms, seen two or three times.

    Everything is drawn at random from made-up distributions, and the effect is planted by hand. It
    says nothing about Lecanemab or any other treatment.

    Parameters
    ----------
    n_subjects : int
        People, alternately "treated" and "untreated".
    effect : float
        The share by which the treated arm's day-to-day irregularity falls after baseline, which
        raises its SRI. At 0 the arms are alike. The laboratory night is never affected.
    n_days : int
        Days of wrist data at each visit.
    n_visits : {2, 3}
        The visits are "baseline", "followup" and "oneyear".
    dropout : float
        The share of people who leave, at random, some time after baseline.
    random_state : int, optional
        The seed.

    Returns
    -------
    DataFrame
        A row for each person and visit: ``subject``, ``visit``, ``group``,
        ``age``, ``sex``, ``education_years``, ``mmse`` and ``cdr_sb`` (both worse with irregular
        sleep), ``simulated``; a night's ``hypnogram``, ``spo2`` and ``events``; and the following
        days' ``activity``, ``heart_rate`` and true ``sleep_wake``.

    Examples
    --------
    >>> simulate_cohort(2).index.tolist()
    ['SIM001_baseline', 'SIM001_followup', 'SIM002_baseline', 'SIM002_followup']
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
            irregularity = np.exp(0.3 * state) * (1 - effect * (treated and later > 0))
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
