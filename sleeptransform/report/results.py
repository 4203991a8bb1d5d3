"""All that a study's report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.errors import Problem
from sleeptransform.outcomes.models.result import OutcomeEvaluation
from sleeptransform.report.sketches import Sketch

PRIMARY, EXPLORATORY = "primary", "exploratory"
BETWEEN, WITHIN, CHANGE, CHANGE_BY_BASELINE = "between", "within", "change", "change by baseline"

# A note is filed under the name of its analysis.
TABLE_1 = "Table 1"
EXPLORATORY_CHANGES = "The exploratory changes"
SENSITIVITY = "The sensitivity analysis"


def change_in(feature: str) -> str:
    return f"The change in {feature}"


def correlations_in(role: str) -> str:
    return f"The {role} correlations"


def model_of(outcome: str) -> str:
    return f"The model of {outcome}"


def change_of(measure: str) -> str:
    """The name of the outcome that is a measure's change."""
    return f"{measure}_change"


def mixed_model_of(feature: str) -> str:
    """The place in the flow where people are left out of a primary feature's model."""
    return f"the model of {feature}"


def recorded_visits(table: pd.DataFrame) -> list[str]:
    """The visits that have a recording, in order."""
    recorded = table.loc[table["recording"].notna(), "visit"]
    return recorded.cat.remove_unused_categories().cat.categories.tolist()


class PredictedChange(NamedTuple):
    """A measure whose change between two visits is the outcome of a model."""

    measure: str
    before: str
    after: str


@dataclass
class StudyResults:
    """What :func:`run_study` found. A table is empty where the study has no such result.

    Attributes
    ----------
    table : DataFrame
        One row for each person and visit, as from :func:`read_study`.
    flow : DataFrame
        Who was left out, what was merged, and why.
    analysis : dict
        The keys under the plan's ``[analysis]``, with their defaults.
    cohort : DataFrame
        Table 1, as from :func:`describe_cohort`.
    changes, correlations : DataFrame
        The rows of :func:`model_visits` and :func:`correlate`. The first column, ``role``, is
        "primary" or "exploratory". Only the exploratory rows have a ``q_value``.
    models : dict
        An :class:`OutcomeEvaluation` for each outcome. That of a change is under a name like
        "MMSE_change".
    recordings : DataFrame
        By id: each recording's ``subject`` and ``visit``, and how its sleep was labelled.
    problems : list of Problem
        What was wrong with the files and the tables.
    notes : list of Problem
        What the analyses warned of. The ``record`` of each is the name of its analysis.
    settings : dict
        The settings of the extraction.
    features : list of str
        The columns that were tested.
    predictors : list of str
        Those of ``features`` that the models predict from.
    sketches : dict
        By id: the small pictures of each recording in the report.
    n_resumed : int
        The number of recordings that were taken from an earlier run.
    sensitivity : DataFrame
        The primary estimates under each ``setting`` and ``value`` of the plan's ``[sensitivity]``.
        The first rows are those of the plan itself, and their ``setting`` is "planned".
    reliability : DataFrame
        As from :func:`feature_reliability`, for the primary features.
    predicted_changes : dict
        For each model of a change: the ``measure``, and the visits ``before`` and ``after``.

    See Also
    --------
    run_study : Runs a plan, and returns this.

    Examples
    --------
    >>> import pandas as pd
    >>> visit = pd.Categorical(["screening", "baseline"], ["screening", "baseline"])
    >>> table = pd.DataFrame({"subject": "7", "visit": visit, "recording": [None, "7_baseline"]})
    >>> StudyResults(table, flow=pd.DataFrame(), analysis={}).visits
    ['baseline']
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
    sensitivity: pd.DataFrame = field(default_factory=pd.DataFrame)
    reliability: pd.DataFrame = field(default_factory=pd.DataFrame)
    predicted_changes: dict[str, PredictedChange] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release gets empty values for the results added since."""
        empty = type(self)(state["table"], state["flow"], state["analysis"])
        vars(self).update(vars(empty) | state)

    @property
    def visits(self) -> list[str]:
        """The visits that have a recording, in order."""
        return recorded_visits(self.table)

    def of_role(self, results: pd.DataFrame, role: str) -> pd.DataFrame:
        """The "primary" or the "exploratory" rows of ``changes`` or ``correlations``."""
        return results[results["role"] == role] if len(results) else results

    def notes_of(self, *analyses: str) -> list[str]:
        """The sentences of the notes that have one of these names, each once."""
        return list(dict.fromkeys(note.reason for note in self.notes if note.record in analyses))
