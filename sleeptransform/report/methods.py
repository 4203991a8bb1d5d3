"""A methods paragraph, made from what a study's run did."""

from collections.abc import Iterable, Iterator

from sleeptransform.outcomes.stats.mixed import COMMON_COVARIANCE, NO_COVARIANCE, UNSTRUCTURED
from sleeptransform.plotting.labels import label_of
from sleeptransform.plotting.robustness import PLANNED
from sleeptransform.report.rendering import versions
from sleeptransform.report.results import EXPLORATORY, PRIMARY, StudyResults
from sleeptransform.standard.settings import labeller_in_words, methods_sentences

_COVARIANCES = {
    COMMON_COVARIANCE: "a variance for each visit and one covariance for all pairs of visits",
    NO_COVARIANCE: "a variance for each visit and no covariance",
}


def in_a_list(words: Iterable[str]) -> str:
    """As "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def methods(results: StudyResults) -> str:
    """Only what was done is mentioned."""
    (_, own), *others = versions().items()
    libraries = ", ".join(f"{name} {number}" for name, number in others)
    opening = f"Recordings were processed and analysed with sleeptransform {own} ({libraries})."
    parts = (_measuring, _changes, _correlations, _models, _further_analyses)
    return " ".join([opening, *(sentence for part in parts for sentence in part(results))])


def _measuring(results: StudyResults) -> Iterator[str]:
    recordings, table = results.recordings, results.table
    if n_cropped := recordings.filter(like="wear_").notna().any(axis=1).sum():
        yield f"Time outside the logged wear was treated as missing in {n_cropped} recordings."
    if len(sources := recordings["sleep_wake_source"].value_counts()):
        counted = (f"{labeller_in_words(name)} (n = {n})" for name, n in sources.items())
        yield f"Sleep and wake were taken from {in_a_list(counted)}."
    yield from methods_sentences(results.settings, table.columns[table.notna().any()])
    if "cycles_source" in table and table["cycles_source"].notna().any():
        found = (
            "as marked in the file" if name == "marked" else f"found by the rule set “{name}”"
            for name in table["cycles_source"].dropna().unique()
        )
        yield f"Sleep cycles were {' or '.join(found)}."


def _changes(results: StudyResults) -> Iterator[str]:
    plan, first = results.analysis, results.visits[0]
    if primary := plan["primary"]:
        verb = "outcomes were:" if len(primary) > 1 else "outcome was:"
        yield f"The primary {verb} {in_a_list(map(label_of, primary))}."
    if len(results.changes):
        yield (
            f"Change from {first} was estimated by a mixed model for repeated measures, with visit "
            "as a category, an unstructured covariance, restricted maximum likelihood and "
            "Kenward-Roger standard errors; missed visits were not imputed."
        )
        yield from _simpler_covariances(results)
        if plan["group"] and plan["adjust_baseline"]:
            yield f"Arms were compared at each later visit, adjusted for the value at {first}."
        elif plan["group"]:
            yield "Arms were compared by the arm-by-visit term, with all visits as the response."
    if plan["covariates"]:
        covariates = in_a_list(map(label_of, plan["covariates"]))
        yield f"The covariates were {covariates}, each at a person's first recorded value."


def _simpler_covariances(results: StudyResults) -> Iterator[str]:
    simpler = results.changes[~results.changes["covariance"].isin([UNSTRUCTURED, ""])]
    for covariance, rows in simpler.groupby("covariance"):
        rows = rows.drop_duplicates("feature")
        is_primary = rows["role"] == PRIMARY
        names = list(map(label_of, rows.loc[is_primary, "feature"]))
        if n_others := (~is_primary).sum():
            names.append(f"{n_others} of the exploratory features")
        yield (
            f"The unstructured covariance could not be fitted for {in_a_list(names)}, so "
            f"the model used {_COVARIANCES[str(covariance)]} there."
        )


def _correlations(results: StudyResults) -> Iterator[str]:
    if results.correlations.empty:
        return
    plan = results.analysis
    partial = ", partial on the covariates" if plan["covariates"] else ""
    yield f"Correlations between people were {plan['method'].capitalize()}'s{partial}."
    if (results.correlations["level"] == "within").any():
        yield "Those within people were repeated-measures correlations, at a constant visit."


def _models(results: StudyResults) -> Iterator[str]:
    if not results.models:
        return
    plan = results.analysis
    n_folds = sorted({model.details["fold"].nunique() for model in results.models.values()})
    tested = f", and tested by {plan['permutations']} permutations" if plan["permutations"] else ""
    yield (
        f"Outcomes were predicted from {len(results.predictors)} sleep features by a penalised "
        f"linear model, cross-validated in {' or '.join(map(str, n_folds))} folds of whole people "
        f"(seed {plan['seed']}){tested}."
    )
    if results.predicted_changes:
        yield f"Changes were predicted from the features at {results.visits[0]} alone."
    yield (
        "Importance was the rise in squared error on held-out people when a feature, or all the "
        "features of one extractor, were shuffled."
    )


def _further_analyses(results: StudyResults) -> Iterator[str]:
    if len(results.sensitivity):
        varied = results.sensitivity[results.sensitivity["setting"] != PLANNED]
        changes = dict.fromkeys(varied["setting"] + " = " + varied["value"].astype(str))
        yield (
            "As a sensitivity analysis, the primary analysis was repeated with one setting changed "
            f"at a time: {in_a_list(changes)}."
        )
    if len(results.reliability):
        days = in_a_list(f"{each:g}" for each in sorted(results.reliability["days"].unique()))
        yield (
            "Reliability was the intraclass correlation between stretches of the same recording "
            f"that did not overlap. The stretches were {days} days long."
        )
    tests = {"changes": results.changes, "correlations": results.correlations}
    if done := [name for name, rows in tests.items() if len(results.of_role(rows, EXPLORATORY))]:
        apart = ", each as one family" if len(done) > 1 else ""
        yield f"The exploratory {in_a_list(done)} carry Benjamini-Hochberg q values{apart}."
    if results.analysis["primary"]:
        yield "Tests were two-sided, and the primary ones were not adjusted for multiplicity."
