"""A methods paragraph, made from what a study's run did."""

from collections.abc import Iterable, Iterator

from sleeptransform.plotting.labels import label_of
from sleeptransform.report.rendering import versions
from sleeptransform.report.results import EXPLORATORY, StudyResults

_LABELLERS = {
    "file": "the labels in the device's own export",
    "cole_kripke": "the Cole-Kripke algorithm",
    "sadeh": "Sadeh's algorithm",
    "oakley": "Oakley's algorithm",
    "scripps": "the Scripps Clinic algorithm",
    "sazonov": "Sazonov's algorithm",
    "rest": "periods of sustained rest",
    "rest_heart_rate": "periods of sustained rest in the heart rate",
    "angle": "the arm's angle",
    "heart_rate": "the heart rate",
    "diary": "the sleep diary",
}


def labeller_in_words(source: str) -> str:
    """A ``sleep_wake_source``, to follow "from"."""
    name, comma, rest = source.partition(", ")
    return _LABELLERS.get(name, name) + comma + rest


def in_a_list(words: Iterable[str]) -> str:
    """As "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def methods(results: StudyResults) -> str:
    """Only what was done is mentioned."""
    (_, own), *others = versions().items()
    libraries = ", ".join(f"{name} {number}" for name, number in others)
    opening = f"Recordings were processed and analysed with sleeptransform {own} ({libraries})."
    return " ".join([opening, *_measuring(results), *_testing(results)])


def _measuring(results: StudyResults) -> Iterator[str]:
    recordings, settings, table = results.recordings, results.settings, results.table
    if n_cropped := recordings.filter(like="wear_").notna().any(axis=1).sum():
        yield f"Time outside the logged wear was treated as missing in {n_cropped} recordings."
    if len(sources := recordings["sleep_wake_source"].value_counts()):
        counted = (f"{labeller_in_words(name)} (n = {n})" for name, n in sources.items())
        yield f"Sleep and wake were taken from {in_a_list(counted)}."
    if "sri" in table:
        hours = settings.get("min_hours_per_day")
        yield (
            "The Sleep Regularity Index compared the states of epochs 24 h apart, left out pairs "
            f"with a missing epoch, and needed {settings['min_days']:g} days of scored data"
            + (f", counting only days with {hours:g} h or more." if hours else ".")
        )
    if "cycles_source" in table and table["cycles_source"].notna().any():
        found = (
            "as marked in the file" if name == "marked" else f"found by the rule set “{name}”"
            for name in table["cycles_source"].dropna().unique()
        )
        yield f"Sleep cycles were {' or '.join(found)}."
    if "hb_total" in table:
        yield (
            f"The hypoxic burden used the {settings['hb_method']} method, per hour of "
            f"{settings['denominator']}."
        )


def _testing(results: StudyResults) -> Iterator[str]:
    plan, first = results.analysis, results.visits[0]
    covariates = plan["covariates"] and in_a_list(map(label_of, plan["covariates"]))
    if plan["primary"]:
        verb = "outcomes were:" if plan["primary"][1:] else "outcome was:"
        yield f"The primary {verb} {in_a_list(map(label_of, plan['primary']))}."
    if len(results.changes):
        yield (
            f"Change from {first} was estimated by a mixed model for repeated measures, with visit "
            "as a category, an unstructured covariance, restricted maximum likelihood and "
            "Kenward-Roger standard errors; missed visits were not imputed."
        )
        if plan["group"] and plan["adjust_baseline"]:
            yield f"Arms were compared at each later visit, adjusted for the value at {first}."
        elif plan["group"]:
            yield "Arms were compared by the arm-by-visit term, with all visits as the response."
    if covariates:
        yield f"The covariates were {covariates}, each at a person's first recorded value."
    if len(results.correlations):
        partial = ", partial on the covariates" * bool(covariates)
        yield f"Correlations between people were {plan['method'].capitalize()}'s{partial}."
        if (results.correlations["level"] == "within").any():
            yield "Those within people were repeated-measures correlations, at a constant visit."
    for model in list(results.models.values())[:1]:
        tested = f", and tested by {plan['permutations']} permutations" * bool(plan["permutations"])
        yield (
            f"Outcomes were predicted from {len(results.predictors)} sleep features by a penalised "
            f"linear model, cross-validated in {model.details['fold'].nunique()} folds of whole "
            f"people (seed {plan['seed']}){tested}."
        )
    if any(
        len(results.of_role(each, EXPLORATORY)) for each in (results.changes, results.correlations)
    ):
        yield (
            "Exploratory changes and exploratory correlations each carry Benjamini-Hochberg q "
            "values."
        )
    if plan["primary"]:
        yield "Tests were two-sided, and the primary ones were not adjusted for multiplicity."
