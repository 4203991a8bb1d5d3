"""The primary analysis again, with one setting of the extraction changed at a time."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.batch.recipe import Recipe
from sleeptransform.batch.running import Extraction
from sleeptransform.errors import (
    ParameterError,
    Problem,
    SleepTransformError,
    by_kind,
    collect_problems,
    list_some,
)
from sleeptransform.messages import Message, joined
from sleeptransform.plotting.robustness import PLANNED
from sleeptransform.report.results import BETWEEN, SENSITIVITY, recorded_visits
from sleeptransform.standard.extractors import short_names_giving
from sleeptransform.standard.origins import SOURCE_COLUMNS
from sleeptransform.study.analyses.changes import primary_change
from sleeptransform.study.analyses.correlations import primary_correlations
from sleeptransform.study.analyses.design import Design
from sleeptransform.study.columns import Resolved
from sleeptransform.study.plan import Variant
from sleeptransform.study.wording import as_toml

_ESTIMATES = ["n", "estimate", "ci_low", "ci_high", "p_value"]
_MOST_REASONS = 2


def measured_columns(study: Resolved, extractable: Collection[str]) -> list[str]:
    """The features that the primary analysis reads. Its covariates and outcomes can be some."""
    plan = study.analysis
    named = (*plan.primary, *plan.covariates, *plan.outcomes)
    origins = dict.fromkeys(study.origins[name] for name in named)
    return [name for name in origins if name in extractable and name not in SOURCE_COLUMNS]


def only_giving(columns: Collection[str], recipe: Recipe) -> Recipe:
    """The recipe with just the extractors that these columns need, which saves most of its time."""
    short_names = [short_names_giving([column]) for column in columns]
    if not all(short_names):  # Some column has its name from a setting, such as convention.
        return recipe
    return recipe.changed(features=short_names_giving(columns))


def check_can_be_repeated(study: Resolved, extractable: Collection[str]) -> None:
    """Refuse a ``[sensitivity]`` that would have no estimate to repeat."""
    plan = study.analysis
    if not any(name in extractable for name in plan.primary):
        raise ParameterError(
            "[sensitivity] repeats the primary analysis, and no feature of the recordings is "
            'primary. Name one under [analysis], as in: primary = ["sri"]'
        )


@dataclass
class Sensitivity:
    """Compares the planned analysis with its variants.

    ``features`` and ``problems`` are those of the planned extraction. ``columns`` are the features
    that each variant measures anew. ``assemble`` makes the study's table from a table of features,
    so that a variant takes the same path as a plan that had its setting under ``[extract]``.
    """

    features: pd.DataFrame
    problems: Sequence[Problem]
    columns: Sequence[str]
    assemble: Callable[[pd.DataFrame], Resolved]

    def run(
        self, planned: Resolved, variants: Sequence[Variant], extractions: Sequence[Extraction]
    ) -> tuple[pd.DataFrame, list[Problem]]:
        """The estimates, with the planned ones first, and the notes about each variant."""
        estimates, planned_notes = self._estimates(planned)
        if estimates.empty:
            why = "There is no primary estimate to repeat. It needs two visits, arms or an outcome."
            return pd.DataFrame(), [Problem(SENSITIVITY, Message(why, kind="no_estimate"))]
        parts, notes = [estimates.assign(setting=PLANNED, value="")], []
        for variant, extraction in zip(variants, extractions, strict=True):
            found, reasons = self._varied(extraction, planned_notes)
            found = found.reindex(index=estimates.index, columns=_ESTIMATES).fillna({"n": 0})
            parts.append(found.assign(setting=variant.setting, value=_as_cell(variant.value)))
            opening = f"With {variant.setting} = {as_toml(variant.value)}: "
            notes += [Problem(SENSITIVITY, opening + reason) for reason in reasons]
        table = pd.concat(parts).reset_index().astype({"n": int})
        columns = ["setting", "value", "feature", "visit", *_ESTIMATES]
        if len(recorded_visits(planned.table)) == 1 or table["contrast"].nunique() > 1:
            columns.append("contrast")
        return table[columns], notes

    def _varied(
        self, extraction: Extraction, planned_notes: Collection[str]
    ) -> tuple[pd.DataFrame, list[str]]:
        """One variant's estimates, and what should be known about them."""
        known = {(each.record, each.reason) for each in self.problems}
        problems = [each for each in extraction.problems if (each.record, each.reason) not in known]
        features = self._with_new_values(extraction.table)
        reasons = self._remarks_on_values(features, problems)
        reasons += self._remarks_on_further_rows(extraction.table)
        try:
            with collect_problems():  # The planned run has said what is wrong with the tables.
                study = self.assemble(features)
        except SleepTransformError as error:
            return pd.DataFrame(), [*reasons, "It could not be done. " + error.reason]
        estimates, notes = self._estimates(study)
        new = [
            Message(note, kind="model_of_a_setting") for note in notes if note not in planned_notes
        ]
        return estimates, [*reasons, *new]

    def _with_new_values(self, table: pd.DataFrame) -> pd.DataFrame:
        """The planned features, with the variant's in the columns that the analysis reads."""
        sources = self.features.columns.intersection(list(SOURCE_COLUMNS))
        new = table.reindex(index=self.features.index, columns=[*self.columns, *sources])
        return self.features.assign(**dict(new.items()))

    def _remarks_on_values(self, features: pd.DataFrame, problems: Sequence[Problem]) -> list[str]:
        before, after = (each.reindex(columns=self.columns) for each in (self.features, features))
        if np.allclose(before.astype(float), after.astype(float), rtol=1e-9, equal_nan=True):
            why = "This setting changes no value of these recordings, so it tests nothing."
            return [Message(why, kind="setting_without_effect")]
        lost = features.index[(before.notna() & after.isna()).any(axis=1)].tolist()
        if not lost:
            return []
        opening = (
            f"{len(lost)} of {before.notna().any(axis=1).sum()} recordings do not allow this "
            f"setting, and have no value with it: {list_some(lost)}."
        )
        kinds = by_kind(each for each in problems if each.record in lost)
        kinds.sort(key=lambda alike: not alike[0].failed)
        causes = [_as_example(alike[0]) for alike in kinds[:_MOST_REASONS]]
        return [Message(joined(" ", [opening, *causes]), kind="setting_not_allowed")]

    def _remarks_on_further_rows(self, table: pd.DataFrame) -> list[str]:
        """Name the recordings that failed as planned, and that a variant can read."""
        failed = {each.record for each in self.problems if each.failed}
        further = [name for name in table.index.difference(self.features.index) if name in failed]
        if not further:
            return []
        why = (
            "These recordings can be read with this setting, but not as planned, so they are left "
            f"out here too: {list_some(further)}."
        )
        return [Message(why, kind="read_only_with_a_setting")]

    def _estimates(self, study: Resolved) -> tuple[pd.DataFrame, list[str]]:
        """The primary results by feature, visit and contrast, and their notes.

        They are the changes over the visits. With one visit, they are the correlations.
        """
        design = Design.of(study.table, study.analysis)
        features = [name for name in study.analysis.primary if name in self.columns]
        if len(design.visits) > 1:
            parts = [primary_change(design, name) for name in features]
        else:
            names = {"visits": "visit", "outcome": "contrast", "r": "estimate"}
            parts = [
                rows[rows["level"] == BETWEEN].rename(columns=names)
                for rows in primary_correlations(design, features)
            ]
        found = [part for part in parts if part is not None]
        notes: list[str] = [note.message for note in design.notes]
        if not found:
            return pd.DataFrame(), notes
        table = pd.concat(found).astype({"visit": object})
        table["contrast"] = table.get("contrast", "")
        return table.set_index(["feature", "visit", "contrast"])[_ESTIMATES], notes


def _as_example(problem: Problem) -> Message:
    return f"For {problem.record}, the reason is: " + Message(problem.reason).cause


def _as_cell(value: Any) -> Any:
    return as_toml(value) if isinstance(value, bool | list | dict) else value
