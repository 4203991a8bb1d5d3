"""All that a study's report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sleeptransform.errors import Problem
from sleeptransform.outcomes.models.evaluate import OutcomeEvaluation
from sleeptransform.report.sketches import Sketch

PRIMARY, EXPLORATORY = "primary", "exploratory"
BETWEEN, WITHIN, CHANGE, CHANGE_BY_BASELINE = "between", "within", "change", "change by baseline"


@dataclass
class StudyResults:
    """What :func:`run_study` found.

    Attributes
    ----------
    table : DataFrame
        One row a person and visit, as from :func:`read_study`.
    flow : DataFrame
        Who was left out, what was merged, and why.
    cohort : DataFrame
        Table 1, as from :func:`describe_cohort`.
    changes, correlations : DataFrame
        The rows of :func:`model_visits` and :func:`correlate`, after a ``role``: "primary" or
        "exploratory". Only the exploratory ones have a ``q_value``.
    models : dict
        Each outcome's :class:`OutcomeEvaluation`.
    recordings : DataFrame
        By id: each recording's ``subject`` and ``visit``, and how its sleep was labelled.
    problems : list of Problem
        What was wrong with the files and the tables.
    notes : list of Problem
        What the analyses warned of, each with the name of its analysis.
    features, predictors : list of str
        The columns that were tested, and those of them that the models predict from.
    analysis, settings : dict
        The plan's analysis, and the settings of the extraction.
    """

    table: pd.DataFrame
    flow: pd.DataFrame
    analysis: Mapping[str, Any]
    cohort: pd.DataFrame = field(default_factory=pd.DataFrame)
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    correlations: pd.DataFrame = field(default_factory=pd.DataFrame)
    models: dict[str, OutcomeEvaluation] = field(default_factory=dict)
    recordings: pd.DataFrame = field(default_factory=pd.DataFrame)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    settings: Mapping[str, Any] = field(default_factory=dict)
    features: Sequence[str] = ()
    predictors: Sequence[str] = ()
    sketches: Mapping[str, Sketch] = field(default_factory=dict, repr=False)
    n_resumed: int = 0

    @property
    def visits(self) -> list[str]:
        """The visits that have a recording, in order."""
        recorded = self.table.loc[self.table["recording"].notna(), "visit"]
        return recorded.cat.remove_unused_categories().cat.categories.tolist()

    def of_role(self, results: pd.DataFrame, role: str) -> pd.DataFrame:
        return results[results["role"] == role] if len(results) else results
