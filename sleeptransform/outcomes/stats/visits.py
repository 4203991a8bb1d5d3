"""Change over several visits, by the mixed model for repeated measures."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from sleeptransform.errors import DataError, ParameterError, Problem, list_some, report, warn
from sleeptransform.frames import require_columns, to_pandas
from sleeptransform.io.tables.keys import id_text
from sleeptransform.messages import Message, argument
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.cleaning import cleaned, covariate_terms, measure_columns, measures
from sleeptransform.outcomes.clock import courses_on_a_line
from sleeptransform.outcomes.columns import CONFIDENCE, q_values
from sleeptransform.outcomes.stats.layout import arms_of, rows_by_visit, warn_of_unlike_sources
from sleeptransform.outcomes.stats.mixed import (
    NO_COVARIANCE,
    STRUCTURES,
    UNSTRUCTURED,
    CovarianceFailure,
    FitFailure,
    fit_repeated,
)
from sleeptransform.parallel import one_blas_thread
from sleeptransform.parameters import FLAG, as_list


@one_blas_thread()
def model_visits(
    table: pd.DataFrame,
    *,
    subject: str,
    visit: str,
    visits: Sequence[Any],
    group: str | None = None,
    reference: Any = None,
    covariates: Sequence[str] = (),
    adjust_baseline: bool = True,
    features: Sequence[str] | None = None,
    clock: Sequence[str] = (),
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Estimate each feature's change from the first visit to each later one.

    With arms, the estimate is the difference in that change between the arms.

    This is the mixed model for repeated measures. The visit is a category, and the covariance
    between visits is unstructured. It is fitted by REML, with Kenward and Roger's errors. People
    who missed visits count with the visits that they have.

    With few people, the unstructured covariance often cannot be fitted. The model then tries a
    "common covariance", in which each visit has its own variance and all pairs of visits share one
    covariance. After that it tries "no covariance", which leaves only the variances.

    Parameters
    ----------
    table : DataFrame
        One row for each person and visit.
    subject, visit : str
        The columns or index levels that say whose row it is, and of which visit.
    visits : list
        The visits in order, the baseline first.
    group : str, default=None
        The column of the arms. Each arm is compared with the reference.
    reference : str, default=None
        The arm that is subtracted. None takes the one named like "placebo" or "control", or else
        the first in sorted order.
    covariates : list of str, default=()
        Columns of numbers or categories. Each has one effect for all visits.
    adjust_baseline : bool, default=True
        Compare the arms at equal baselines. The later visits are then the response, and the
        baseline is a covariate at each. If False, all visits are the response, and the estimate is
        the arm-by-visit term. Without arms, all visits are always the response.
    features : list of str, default=None
        The columns to model. None takes all that hold numbers.
    clock : list of str, default=()
        Your own features or covariates that are times of day.
    confidence : float, default=0.95
        The coverage of the intervals.

    Returns
    -------
    DataFrame
        A row for each ``feature`` and later ``visit``. ``n`` counts the people in the model who
        have a value at that visit. ``estimate`` is in the feature's unit, with ``se``, ``df``,
        ``ci_low``, ``ci_high`` and ``p_value``. ``q_value`` is the false discovery rate over these
        rows. With arms, ``contrast`` names the two that are compared, and ``n`` counts those two.
        ``covariance`` names the covariance that was fitted. What cannot be estimated is NaN, with a
        warning.

    See Also
    --------
    compare_visits : Simple tests of the change between two visits.
    plotting.plot_course : Draw each person's values over the visits.

    Examples
    --------
    >>> table = pd.DataFrame({"who": list("abcabc"), "when": [1, 1, 1, 2, 2, 2]})
    >>> table["sri"] = [50, 60, 70, 54, 66, 72]
    >>> result = model_visits(table, subject="who", visit="when", visits=[1, 2])
    >>> result[["n", "estimate", "se", "df"]].round(2).values
    array([[3.  , 4.  , 1.15, 2.  ]])
    """
    CONFIDENCE.check("confidence", confidence)
    FLAG.check("adjust_baseline", adjust_baseline)
    if isinstance(visits, str | set) or not isinstance(visits, Iterable):
        raise ParameterError(f"visits must be a list, with the baseline first, not {visits!r}.")
    if reference is not None and group is None:
        raise ParameterError(
            "A reference arm is given. Name the column of the arms with " + argument("group") + "."
        )
    table, visits = to_pandas(table), list(visits)
    covariates, clock = as_list(covariates), as_list(clock)
    parts = rows_by_visit(table, subject, visit, visits)
    rows = pd.concat(parts)
    require_columns(rows, clock, "Check " + argument("clock") + ".")
    _warn_of_other_visits(table, visit, visits)
    warn_of_unlike_sources(rows)
    keys = [subject, visit, *as_list(group), *covariates]
    columns = measure_columns(rows, keys, clock) if features is None else as_list(features)
    values, circular = measures(rows, list(dict.fromkeys(columns)), clock)

    people = rows.index.unique().sort_values()
    place = people.get_indexer(rows.index), np.repeat(range(len(parts)), list(map(len, parts)))

    def by_visit(frame: pd.DataFrame) -> Floats:
        spread = np.full((len(people), len(visits), frame.shape[1]), np.nan)
        spread[place] = frame.to_numpy(float)
        return spread

    arms, labels = _arm_columns(rows, people, group, reference)
    terms = by_visit(_covariates(rows, covariates, clock))
    design = _Design(people, visits, arms, terms, adjust_baseline and group is not None)
    estimates = {
        name: design.estimate(courses_on_a_line(course) if name in circular else course)
        for name, course in zip(values, np.moveaxis(by_visit(values), 2, 0), strict=True)
    }
    _warn_once_for_each_note(estimates)
    return _as_table(estimates, visits[1:], labels, confidence)


class _Estimates(NamedTuple):
    """One feature's results, as later visits x contrasts, and what a reader should know of them.

    ``values`` has the estimate, its standard error and its degrees of freedom in its last axis.
    """

    n: Floats
    values: Floats
    covariance: np.ndarray
    notes: list[Message]


def _warn_of_other_visits(table: pd.DataFrame, visit: str, visits: list[Any]) -> None:
    present = set(map(id_text, table[visit].dropna())) if visit in table else set()
    if others := present - set(map(id_text, visits)):
        warn(
            f"Left out, as not among the visits: {list_some(sorted(map(str, others)))}.",
            kind="other_visits",
        )


def _warn_once_for_each_note(estimates: dict[Any, _Estimates]) -> None:
    features_by_note: dict[Message, list[Any]] = {}
    for name, found in estimates.items():
        for note in found.notes:
            features_by_note.setdefault(note, []).append(name)
    for note, features in features_by_note.items():
        report([Problem(list_some(features), note)])


def _as_table(
    estimates: dict[Any, _Estimates], later: list[Any], arms: list[str], confidence: float
) -> pd.DataFrame:
    contrasts = [f"{each} - {arms[-1]}" for each in arms[:-1]] or [""]
    levels = [pd.Index(list(estimates)), pd.Index(later), contrasts]
    result = pd.MultiIndex.from_product(levels).to_frame(False, ["feature", "visit", "contrast"])
    contrast = result.pop("contrast")
    estimate, se, df = np.reshape([each.values for each in estimates.values()], (-1, 3)).T
    reach = stats.t.ppf((1 + confidence) / 2, df) * se
    result["n"] = np.ravel([each.n for each in estimates.values()]).astype(int)
    result = result.assign(estimate=estimate, se=se, df=df)
    result = result.assign(ci_low=estimate - reach, ci_high=estimate + reach)
    result["p_value"] = 2 * stats.t.sf(np.abs(estimate / se), df)
    result["q_value"] = q_values(result["p_value"])
    if arms:
        result["contrast"] = contrast
    return result.assign(covariance=np.ravel([each.covariance for each in estimates.values()]))


def _arm_columns(
    rows: pd.DataFrame, people: pd.Index, group: str | None, reference: Any
) -> tuple[Floats, list[str]]:
    """A column of 0 and 1 for each arm, the reference last; all 0 for a person without one."""
    if group is None:
        return np.ones((len(people), 1)), []
    arm, labels = arms_of(rows, group, reference)
    if len(labels) < 2:
        raise DataError(
            f"Column {group!r} must have two arms or more, and has {labels}. "
            "For one arm, leave out " + argument("group") + "."
        )
    return np.column_stack([arm[people].isin([each]) for each in labels]).astype(float), labels


def _covariates(rows: pd.DataFrame, covariates: list[str], clock: list[str]) -> pd.DataFrame:
    """Each row's terms. A trait that was entered at one visit only holds for them all."""
    held = cleaned(rows, covariates, clock)
    for name in covariates:
        by_person = held.table[name].groupby(level=0)
        if by_person.nunique().max() <= 1:
            held.table[name] = by_person.transform("first")
        else:
            warn(
                f"The covariate {name!r} changes between visits, so any change that goes with it "
                "is taken out. To avoid that, give each person's baseline value.",
                kind="changing_covariate",
            )
        if lacking := rows.index[held.table[name].isna()].unique().tolist():
            warn(
                f"Left out where the covariate {name!r} is missing: {list_some(lacking)}.",
                kind="no_covariate",
            )
    return covariate_terms(held)


@dataclass(frozen=True)
class _Design:
    """What features share. ``arms`` is people x arms; ``covariates`` people x visits x terms."""

    people: pd.Index
    visits: list[Any]
    arms: Floats
    covariates: Floats
    adjusted: bool

    def estimate(self, course: Floats) -> _Estimates:
        """Model one feature, given as people x visits."""
        response, notes = self._response(course)
        counts = ~np.isnan(response.T) @ self.arms
        n = counts[1:, :-1] + counts[1:, -1:] if self.arms.shape[1] > 1 else counts[1:]
        values, covariance = np.full((*n.shape, 3), np.nan), np.full(n.shape, "", dtype=object)
        try:
            for structure, found in self._fits(response, course[:, 0], counts.sum(axis=1)):
                is_new = (covariance == "") & ~np.isnan(found[..., 0])
                values[is_new], covariance[is_new] = found[is_new], structure
        except FitFailure as failure:
            if (covariance == "").all():
                notes.append(
                    Message(f"The model could not be fitted: {failure}.", kind="not_fitted")
                )
                return _Estimates(n, values, covariance, notes)
        return _Estimates(n, values, covariance, notes + self._notes_on(covariance))

    def _response(self, course: Floats) -> tuple[Floats, list[Message]]:
        """The values that the model explains, and notes on the people who are left out."""
        has_arm = self.arms.sum(axis=1, keepdims=True) > 0
        usable = np.isfinite(self.covariates.sum(axis=2)) & has_arm
        response = np.where(usable, course, np.nan)
        if not self.adjusted:
            return response, []
        response[:, 0] = np.nan
        has_later, has_any = (~np.isnan(each).all(axis=1) for each in (response, course))
        lacking = {
            "baseline": self.people[has_later & np.isnan(course[:, 0])].tolist(),
            "later": self.people[has_any & ~has_later & usable.any(axis=1)].tolist(),
        }
        notes = [
            Message(f"Left out, without a {what} value: {list_some(who)}.", kind=f"no_{what}_value")
            for what, who in lacking.items()
            if who
        ]
        return response - course[:, :1], notes

    def _fits(
        self, response: Floats, baseline: Floats, counts: Floats
    ) -> Iterator[tuple[str, Floats]]:
        """The results under ever simpler covariances, until no further visit can be gained."""
        possible = self._supported(counts, NO_COVARIANCE)
        for structure in STRUCTURES:
            kept = self._supported(counts, structure)
            if not kept:
                continue
            try:
                yield structure, self._contrasts(response, baseline, kept, structure)
            except CovarianceFailure:
                continue
            if kept == possible:
                return
        raise FitFailure("too few people have a value at each visit")

    def _supported(self, counts: Floats, structure: str) -> list[int]:
        """The visits of the response, less those with too few people for their own parameters."""
        kept = list(range(int(self.adjusted), counts.size))
        while kept and kept[-1] > 0:
            sparsest = min(reversed(kept), key=counts.__getitem__)
            n_of_covariance = len(kept) if structure == UNSTRUCTURED else min(len(kept), 2)
            if counts[sparsest] >= self.arms.shape[1] + self.adjusted + n_of_covariance:
                return kept
            if sparsest == 0:
                break
            kept.remove(sparsest)
        return []

    def _contrasts(
        self, response: Floats, baseline: Floats, kept: list[int], structure: str
    ) -> Floats:
        """Fit the kept visits. Gives the values of :class:`_Estimates`, NaN at other visits."""
        inside = ~np.isnan(response[:, kept]).all(axis=1)
        response, n_arms = response[inside][:, kept], self.arms.shape[1]
        own = self.arms[inside]
        if self.adjusted:
            own = np.hstack([own, _standardised(baseline[inside, None])])
        # Each visit has its own mean for each arm, and its own slope on the baseline.
        per_visit = np.einsum("ab,nt->nabt", np.eye(len(kept)), own).reshape(*response.shape, -1)
        shared = np.zeros((*response.shape, self.covariates.shape[2]))
        seen = ~np.isnan(response)
        shared[seen] = _standardised(self.covariates[inside][:, kept][seen])
        fit = fit_repeated(response, np.concatenate([per_visit, shared], axis=2), structure)

        found = np.full((len(self.visits) - 1, max(n_arms - 1, 1), 3), np.nan)
        later = [(at, visit) for at, visit in enumerate(kept) if visit > 0]
        for (at, visit), arm in product(later, range(found.shape[1])):
            weights = np.zeros((len(kept), own.shape[1]))
            weights[at, arm] = 1
            if n_arms > 1:
                weights[at, n_arms - 1] = -1
            if not self.adjusted:
                weights[0] = -weights[at]
            found[visit - 1, arm] = fit.contrast(np.pad(weights.ravel(), (0, shared.shape[2])))
        return found

    def _notes_on(self, covariance: np.ndarray) -> list[Message]:
        """Say at which visits a simpler covariance was used, and where there is no estimate."""

        def visits_with(value: str) -> str:
            rows = np.flatnonzero((covariance == value).any(axis=1))
            return list_some([self.visits[at + 1] for at in rows])

        notes = [
            Message(
                f"At {visits_with(structure)}, the unstructured covariance could not be fitted, so "
                f"the model uses a simpler one ({structure}).",
                kind="simpler_covariance",
            )
            for structure in STRUCTURES[1:]
            if structure in covariance
        ]
        if "" in covariance:
            notes.append(
                Message(
                    f"There is no estimate at {visits_with('')}: too few people have a value, "
                    "or a covariate cannot be told from the arm or the visit.",
                    kind="no_estimate",
                )
            )
        return notes


def _standardised(values: Floats) -> Floats:
    spread = values.std(axis=0)
    varies = spread > 1e-10 * np.abs(values).max(axis=0)
    return (values - values.mean(axis=0)) / np.where(varies, spread, np.inf)
