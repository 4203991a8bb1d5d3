"""Change over several visits, by the mixed model for repeated measures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sleeptransform.errors import DataError, ParameterError, list_some, warn
from sleeptransform.frames import require_columns
from sleeptransform.io.tables.keys import id_text
from sleeptransform.messages import Message, argument
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.cleaning import cleaned, covariate_terms, measure_columns, measures
from sleeptransform.outcomes.clock import courses_on_a_line
from sleeptransform.outcomes.columns import CONFIDENCE, as_names, q_values
from sleeptransform.outcomes.stats.layout import arms_of, rows_by_visit, warn_of_unlike_sources
from sleeptransform.outcomes.stats.mixed import FitFailure, fit_repeated
from sleeptransform.parameters import FLAG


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
    """Each feature's change from the first visit to each later one, or its difference between arms.

    This is the mixed model for repeated measures: visit as a category, an unstructured covariance,
    REML, and Kenward and Roger's errors. People who missed visits count with those that they have.

    Parameters
    ----------
    table : DataFrame
        One row for each person and visit.
    subject, visit : str
        The columns that say whose row it is, and of which visit.
    visits : list
        The visits in order, the baseline first.
    group : str, optional
        The column of the arms. Each is compared with the reference.
    reference : optional
        By default the arm named like "placebo" or "control", else the first in sorted order.
    covariates : list of str
        Columns of numbers or categories, each with one effect for all visits.
    adjust_baseline : bool
        Compare arms at equal baselines: the later visits are the response, and the first is a
        covariate at each. If False, all visits are the response, and the estimate is the
        arm-by-visit term. Without arms they always are, since the baseline's mean is then part of
        the change, and its error must count.
    features : list of str, optional
        The columns to model; by default all that hold numbers.
    clock : list of str
        Your own features or covariates that are times of day.
    confidence : float
        The intervals' coverage.

    Returns
    -------
    DataFrame
        A row for each ``feature`` and later ``visit``: ``n`` people in the model with a value at
        that visit; ``estimate`` in the feature's unit, ``se``, ``df``, ``ci_low``, ``ci_high``,
        ``p_value``; and ``q_value``, the false discovery rate over these rows. With arms,
        ``contrast`` names the two compared, and ``n`` counts those two. What cannot be estimated is
        NaN, with a warning.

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
    visits, covariates, clock = list(visits), as_names(covariates), as_names(clock)
    parts = rows_by_visit(table, subject, visit, visits)
    rows = pd.concat(parts)
    require_columns(rows, clock, "Check " + argument("clock") + ".")
    if visit in table and (
        others := set(map(id_text, table[visit].dropna())) - set(map(id_text, visits))
    ):
        warn(
            f"Left out, as not among the visits: {list_some(sorted(map(str, others)))}.",
            kind="other_visits",
        )
    warn_of_unlike_sources(rows)
    keys = [subject, visit, *as_names(group), *covariates]
    columns = measure_columns(rows, keys, clock) if features is None else as_names(features)
    values, circular = measures(rows, list(dict.fromkeys(columns)), clock)

    people = rows.index.unique().sort_values()
    place = people.get_indexer(rows.index), np.repeat(range(len(parts)), list(map(len, parts)))

    def by_visit(frame: pd.DataFrame) -> Floats:
        spread = np.full((len(people), len(visits), frame.shape[1]), np.nan)
        spread[place] = frame.to_numpy(float)
        return spread

    arms, labels = _arm_columns(rows, people, group, reference)
    design = _Design(
        arms, by_visit(_covariates(rows, covariates, clock)), adjust_baseline and group is not None
    )
    results = []
    notes: dict[Message, list[Any]] = {}
    for name, course in zip(values, np.moveaxis(by_visit(values), 2, 0), strict=True):
        found, reasons = design.estimate(
            courses_on_a_line(course) if name in circular else course, people, visits
        )
        results.append(found)
        for reason in reasons:
            notes.setdefault(reason, []).append(name)
    for reason, named in notes.items():
        warn(f"{list_some(named)}: " + reason, kind=reason.kind)

    levels = [
        values.columns,
        pd.Index(visits[1:]),
        [f"{each} - {labels[-1]}" for each in labels[:-1]] or [""],
    ]
    result = pd.MultiIndex.from_product(levels).to_frame(False, ["feature", "visit", "contrast"])
    n, estimate, se, df = np.reshape(results, (-1, 4)).T
    reach = stats.t.ppf((1 + confidence) / 2, df) * se
    contrast = result.pop("contrast")
    result = result.assign(n=n.astype(int), estimate=estimate, se=se, df=df)
    result = result.assign(ci_low=estimate - reach, ci_high=estimate + reach)
    result["p_value"] = 2 * stats.t.sf(np.abs(estimate / se), df)
    result["q_value"] = q_values(result["p_value"])
    return result if group is None else result.assign(contrast=contrast)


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
    """What all features share: people x arms, and people x visits x covariate terms."""

    arms: Floats
    covariates: Floats
    adjusted: bool

    def estimate(
        self, course: Floats, people: pd.Index, visits: list[Any]
    ) -> tuple[Floats, list[Message]]:
        """n, estimate, se and df for each later visit and contrast, and what should be known."""
        usable = np.isfinite(self.covariates.sum(axis=2)) & (
            self.arms.sum(axis=1, keepdims=True) > 0
        )
        response, notes = np.where(usable, course, np.nan), []
        if self.adjusted:
            response[:, 0] = np.nan
            present = ~np.isnan(response).all(axis=1)
            lacking = ~np.isnan(course).all(axis=1) & ~present & usable.any(axis=1)
            for left_out, what in (
                (present & np.isnan(course[:, 0]), "baseline"),
                (lacking, "later"),
            ):
                if left_out.any():
                    who = list_some(people[left_out].tolist())
                    notes.append(
                        Message(
                            f"Left out, without a {what} value: {who}.",
                            kind=f"no_{what}_value",
                        )
                    )
            response -= course[:, :1]
        counts = ~np.isnan(response.T) @ self.arms
        n = counts[1:, :-1] + counts[1:, -1:] if self.arms.shape[1] > 1 else counts[1:]
        found = np.full((*n.shape, 4), np.nan)
        found[..., 0] = n
        try:
            self._fill(found, response, course[:, 0], self._supported(counts.sum(axis=1)))
        except FitFailure as failure:
            return found, [
                *notes,
                Message(f"The model could not be fitted: {failure}.", kind="not_fitted"),
            ]
        if lost := [visits[at + 1] for at in np.flatnonzero(np.isnan(found).any(axis=(1, 2)))]:
            notes.append(
                Message(
                    f"There is no estimate at {list_some(lost)}: too few people have a value, "
                    "or a covariate cannot be told from the arm or the visit.",
                    kind="no_estimate",
                )
            )
        return found, notes

    def _supported(self, counts: Floats) -> list[int]:
        """The visits of the response, less any with too few people for their own parameters."""
        kept = list(range(int(self.adjusted), counts.size))
        while kept and kept[-1] > 0:
            sparsest = min(reversed(kept), key=counts.__getitem__)
            if counts[sparsest] >= self.arms.shape[1] + self.adjusted + len(kept):
                return kept
            if sparsest == 0:
                break
            kept.remove(sparsest)
        raise FitFailure("too few people have a value")

    def _fill(self, found: Floats, response: Floats, baseline: Floats, kept: list[int]) -> None:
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
        fit = fit_repeated(response, np.concatenate([per_visit, shared], axis=2))
        for at, visit in enumerate(kept):
            for arm in range(found.shape[1]) if visit else ():
                weights = np.zeros((len(kept), own.shape[1]))
                weights[at, n_arms - 1] = -(n_arms > 1)
                weights[at, arm] = 1
                if not self.adjusted:
                    weights[0] = -weights[at]
                found[visit - 1, arm, 1:] = fit.contrast(
                    np.pad(weights.ravel(), (0, shared.shape[2]))
                )


def _standardised(values: Floats) -> Floats:
    spread = values.std(axis=0)
    varies = spread > 1e-10 * np.abs(values).max(axis=0)
    return (values - values.mean(axis=0)) / np.where(varies, spread, np.inf)
