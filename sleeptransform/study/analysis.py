"""A plan's analyses, each by the public function that a user would call."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from sleeptransform.errors import Problem, SleepTransformError, collect_problems, list_some, warn
from sleeptransform.io.tables.keys import is_id_name
from sleeptransform.io.vocabulary import key_of
from sleeptransform.outcomes.cleaning import measures
from sleeptransform.outcomes.clock import courses_on_a_line, is_circular
from sleeptransform.outcomes.columns import q_values
from sleeptransform.outcomes.models.evaluate import evaluate_outcome
from sleeptransform.outcomes.models.pipeline import make_outcome_model
from sleeptransform.outcomes.stats.correlation import correlate
from sleeptransform.outcomes.stats.describe import describe_cohort
from sleeptransform.outcomes.stats.layout import arms_of
from sleeptransform.outcomes.stats.visits import model_visits
from sleeptransform.recordings.wear import WEAR_COLUMNS
from sleeptransform.report.results import (
    BETWEEN,
    CHANGE,
    CHANGE_BY_BASELINE,
    EXPLORATORY,
    PRIMARY,
    WITHIN,
    StudyResults,
)
from sleeptransform.study.blocks import KEYS
from sleeptransform.study.flow import FLOW_COLUMNS, LEFT_OUT, Flow
from sleeptransform.study.merging import is_remark
from sleeptransform.study.plan import Analysis
from sleeptransform.study.sheets import RECORDING

# These describe the recording, or repeat a clock time, and say nothing more of a person.
_NOT_TESTED = re.compile(
    r".*(_sin|_cos|_valid_days|_valid_pct|_pairs_pct|_recording_h|_window_(start|end)_s)"
    r"|n_\w*nights|non_wear_masked_.*|.*_missing_pct|.*_at_bound"
)
# By a column's key: what names a person or numbers a record, without saying "id".
_IDENTIFYING = re.compile(
    r"(patient|participant|subject|caregiver|first|last|sur|full|family|given)?name|initials"
    r"|address|e?mail|(tele)?phone|mobile|zip(code)?|post(al)?code|dob"
    r"|(psg|chart|record|accession|device|watch)\d?|.*serial"
)
_MOST_CATEGORIES = 8


def analyse(
    table: pd.DataFrame, extracted: Sequence[str], plan: Analysis, flow: Flow, n_jobs: int
) -> StudyResults:
    """Run every analysis. ``extracted`` are the extraction's columns. One that fails is a note."""
    others = [
        name
        for name in table.select_dtypes("number")
        if name in extracted
        and name not in (*plan.primary, *plan.outcomes, *plan.covariates)
        and not _NOT_TESTED.fullmatch(name)
        and table[name].nunique() > 1
    ]
    results = StudyResults(table, pd.DataFrame(), asdict(plan), features=[*plan.primary, *others])
    study = _Study(
        _at_recorded_visits(table, results.visits, plan), plan, results.visits, results.notes
    )
    background = study.background(extracted)
    with study.noting("Table 1"):
        described = list(dict.fromkeys([*background, *plan.outcomes, *plan.primary]))
        results.cohort = describe_cohort(
            study.table,
            by=plan.group,
            reference=plan.reference,
            columns=described,
            subject="subject",
            clock=plan.clock,
        )
    results.changes = _stacked(
        [
            *(study.changes([name], PRIMARY) for name in plan.primary),
            study.changes(others, EXPLORATORY),
        ]
    )
    arms = study.arms_as_they_are() if len(study.visits) == 1 else []
    traits = [n for n in background if n not in plan.outcomes and study.is_measure(n)]
    results.correlations = _stacked(
        [
            *study.correlations(plan.primary, [*arms, *plan.outcomes], PRIMARY),
            *study.correlations(plan.primary, traits, EXPLORATORY),
            *study.correlations(others, plan.outcomes, EXPLORATORY),
        ]
    )
    # A clinical score among the primary measures would predict another, to the credit of sleep.
    features = [n for n in results.features if n in extracted and n not in plan.outcomes]
    results.predictors = features
    for outcome in plan.outcomes if features else ():
        with study.noting(f"The model of {outcome}"):
            held = study.held(outcome)
            model = make_outcome_model(
                features, covariates=held, clock=study.times(*features, *held)
            )
            results.models[outcome] = evaluate_outcome(
                model,
                study.rows(outcome),
                outcome,
                groups="subject",
                clock=study.times(outcome),
                n_permutations=plan.permutations,
                n_repeats=0,
                random_state=plan.seed,
                n_jobs=n_jobs,
            )
    study.account_for_models(flow)
    results.flow = pd.DataFrame(list(flow), columns=FLOW_COLUMNS)
    return results


def _at_recorded_visits(table: pd.DataFrame, visits: list[str], plan: Analysis) -> pd.DataFrame:
    """Of a visit without recordings, such as screening, only what no other visit has is used."""
    kept, people = table["visit"].isin(visits), table.groupby("subject", sort=False)
    elsewhere = table.columns[table[kept].isna().all()].tolist()
    firsts = {name: people[name].transform("first") for name in [*elsewhere, plan.group] if name}
    table = table.assign(**firsts)[kept]
    return table.assign(visit=table["visit"].cat.set_categories(visits))


def _stacked(parts: list[pd.DataFrame | None]) -> pd.DataFrame:
    """One table, in which q allows for all the exploratory tests and for no others."""
    found = [part for part in parts if part is not None and len(part)]
    if not found:
        return pd.DataFrame()
    table = pd.concat(found, ignore_index=True)
    table["q_value"] = q_values(table["p_value"].where(table["role"] == EXPLORATORY))
    return table[["role", *table.columns.drop("role")]]


@dataclass
class _Study:
    table: pd.DataFrame
    plan: Analysis
    visits: list[str]
    notes: list[Problem]

    @contextmanager
    def noting(self, analysis: str, *, is_needed: bool = False) -> Iterator[None]:
        with collect_problems() as noted:
            try:
                yield
            except SleepTransformError as error:
                noted.append(Problem(None, f"It could not be done. {error}", is_needed))
        repeated = f"{analysis.rpartition(' in ')[2]}: "  # The feature's name.
        notes = (Problem(analysis, str(p).removeprefix(repeated), p.failed) for p in noted)
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

    def held(self, measure: str | None = None) -> list[str]:
        """The covariates, but for any that is this measure at one visit, as MMSE_baseline is."""
        return [name for name in self.plan.covariates if not self.repeats(name, measure)]

    def repeats(self, name: str, measure: str | None) -> bool:
        if measure is None or name == measure:
            return name == measure
        pairs = self.table[[name, measure]].dropna().astype(object)
        same = (pairs[name] == pairs[measure]).groupby(self.table["visit"], observed=True)
        return bool((same.all() & (same.size() > 2)).any())

    def times(self, *names: str) -> list[str]:
        """Those of these columns that the plan says are times of day."""
        return [name for name in names if name in self.plan.clock]

    def rows(self, outcome: str | None = None) -> pd.DataFrame:
        """The table with each covariate at a person's first value, which no treatment moved."""
        people = self.table.groupby("subject", sort=False)
        firsts = {
            name: people[name].transform("first")
            for name in self.plan.covariates
            if name != outcome
        }
        ids = self.table[RECORDING].astype(object)
        named = self.table["subject"].astype(str) + " at " + self.table["visit"].astype(str)
        return self.table.assign(**firsts).set_axis(
            ids.where(ids.notna() & ~ids.duplicated(), named).tolist()
        )

    def changing(self, names: Sequence[str]) -> list[str]:
        """Those of these columns that differ between someone's visits."""
        people = self.table[list(dict.fromkeys(names))].groupby(self.table["subject"])
        most = people.nunique().max() if names else {}
        return [name for name in names if most[name] > 1]

    def is_measure(self, name: str) -> bool:
        column = self.table[name]
        is_number = pd.api.types.is_numeric_dtype(column) or is_circular(column, self.plan.clock)
        return column.nunique() == 2 or (is_number and column.nunique() > 2)

    def background(self, extracted: Sequence[str]) -> list[str]:
        """The clinical columns that describe a person: no ids, dates or free text."""
        skipped = {*KEYS, *extracted, *WEAR_COLUMNS, "simulated", self.plan.group}
        named = {*self.plan.covariates, *{*self.plan.categories, *self.plan.clock} - skipped}
        return [
            name
            for name in self.table
            if name in named or (name not in skipped and self._describes_people(name))
        ]

    def _describes_people(self, name: str) -> bool:
        column, key = self.table[name], key_of(name)
        if is_id_name(name) or _IDENTIFYING.fullmatch(key) or is_remark(name):
            return False
        if pd.api.types.is_numeric_dtype(column) or is_circular(column, self.plan.clock):
            return bool(column.count())
        # People share a category. A word that is one person's at every visit is still only theirs.
        n_people = self.table.loc[column.notna(), "subject"].nunique()
        return column.dtype.kind != "M" and 0 < column.nunique() <= min(
            _MOST_CATEGORIES, n_people / 2
        )

    def arms_as_they_are(self) -> list[str]:
        """With one visit there is no change to compare: columns that each tell two arms apart."""
        if (group := self.plan.group) is None:
            return []
        with collect_problems():  # Table 1 names those without an arm.
            arm, labels = arms_of(self.table.set_index("subject"), group, self.plan.reference)
        arms = self.table["subject"].map(arm)
        pairs = {
            f"{group}: {one} - {other}": arms.map({one: 1.0, other: 0.0})
            for other, one in combinations([labels[-1], *labels[:-1]], 2)
        }
        self.table = self.table.assign(**pairs)
        return list(pairs)

    def changes(self, features: Sequence[str], role: str) -> pd.DataFrame | None:
        repeated = list(features) if role == PRIMARY else self.changing(features)
        if len(self.visits) < 2 or not repeated:
            return None
        name = f"The change in {features[0]}" if role == PRIMARY else "The exploratory changes"
        with self.noting(name, is_needed=role == PRIMARY):
            held = self.held(features[0] if role == PRIMARY else None)
            if own := [name for name in self.plan.covariates if name not in held]:
                warn(
                    f"{list_some(own)} is one of its own values, so it is no covariate of this "
                    "model.",
                    kind="covariate_is_the_feature",
                )
            return model_visits(
                self.rows(),
                subject="subject",
                visit="visit",
                visits=self.visits,
                group=self.plan.group,
                reference=self.plan.reference,
                covariates=held,
                adjust_baseline=self.plan.adjust_baseline,
                features=repeated,
                clock=self.plan.clock,
            ).assign(role=role)
        return None

    def correlations(
        self, features: Sequence[str], outcomes: Sequence[str], role: str
    ) -> Iterator[pd.DataFrame]:
        repeated = self.changing(features)
        for outcome in outcomes if features else ():
            if self.table[outcome].nunique() > 2 and not self.is_measure(outcome):
                why = f"{outcome!r} has more than two categories, so it has no correlation."
                self.notes.append(Problem(f"The {role} correlations", why))
                continue
            itself = [name for name in self.plan.primary if self.repeats(outcome, name)]
            measured = self.table.loc[self.table[outcome].notna(), "visit"]
            visits = [visit for visit in self.visits if (measured == visit).any()]
            visits = visits or self.visits
            levels = {BETWEEN: visits[:1]}
            if not self.changing([outcome]):
                levels[CHANGE_BY_BASELINE] = [self.visits[0], self.visits[-1]]
            else:
                levels |= {WITHIN: visits} if role == PRIMARY else {}
                levels[CHANGE] = [visits[0], visits[-1]]
            for level, used in levels.items():
                named = features if level == BETWEEN else repeated
                chosen = [name for name in named if name not in (outcome, *itself)]
                with self.noting(f"The {role} correlations"):
                    if chosen:
                        found = self._correlated(chosen, outcome, level, used)
                        span = " to ".join(dict.fromkeys(used[:1] + used[-1:]))
                        found.insert(2, "visits", span)
                        found.insert(2, "level", level)
                        yield found.assign(role=role)

    def _correlated(
        self, features: list[str], outcome: str, level: str, visits: list[str]
    ) -> pd.DataFrame:
        rows, held = self.rows(outcome), self.held(outcome) if level != WITHIN else []
        if level == CHANGE:  # A change may well be adjusted for its own baseline.
            held = [name for name in self.plan.covariates if name != outcome]
        elif level == BETWEEN and (own := set(self.plan.covariates) - {outcome, *held}):
            warn(
                f"{list_some(sorted(own))} is not held constant for {outcome}, whose own value it "
                "is.",
                kind="covariate_is_the_outcome",
            )
        if level == CHANGE_BY_BASELINE:
            people = rows.groupby("subject", sort=False)[["subject", outcome, *held]].first()
            rows = pd.concat([self._change(features, visits), people], axis=1).rename_axis(None)
            rows, level, visits = rows.assign(visit=visits[0]), BETWEEN, visits[:1]
        return correlate(
            rows[features],
            rows[[outcome]],
            covariates=rows[held],
            method=self.plan.method,
            groups=rows["subject"],
            level=level,
            visit=rows["visit"],
            visits=visits,
            clock=self.times(*features, outcome, *held),
        )

    def _change(self, features: list[str], visits: list[str]) -> pd.DataFrame:
        values, circular = measures(self.table.set_index(KEYS), features, self.plan.clock)
        changes = {}
        for name in features:
            course = values[name].unstack("visit").reindex(columns=visits)
            hours = courses_on_a_line(course.to_numpy()) if name in circular else course.to_numpy()
            changes[name] = pd.Series(np.diff(hours)[:, 0], course.index)
        return pd.DataFrame(changes)

    def account_for_models(self, flow: Flow) -> None:
        """A line for each person whom a primary feature's model cannot use."""
        plan, first = self.plan, self.visits[0]
        is_adjusted = plan.adjust_baseline and plan.group is not None
        for name in plan.primary if len(self.visits) > 1 else ():
            for person, own in self.table.groupby("subject", sort=False):
                needed = filter(None, [plan.group, *plan.covariates, name])
                lacking = [column for column in needed if own[column].isna().all()]
                measured = set(own.loc[own[name].notna(), "visit"])
                if lacking:
                    why = f"No value of {lacking[0]}."
                elif is_adjusted and first not in measured:
                    why = f"No value at {first}."
                elif is_adjusted and measured == {first}:
                    why = f"No value after {first}."
                else:
                    continue
                flow.add(LEFT_OUT, f"the model of {name}", why, subject=person)
