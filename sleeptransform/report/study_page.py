"""A study's report, in the order of a paper's results."""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform import plotting
from sleeptransform.errors import Problem, grouped, list_some
from sleeptransform.io.tables.keys import id_text, natural_order
from sleeptransform.plotting.labels import label_of, labelled, plain_unit
from sleeptransform.report.figures import Picture, draw_by_arm, pictures_of
from sleeptransform.report.findings import after_correction
from sleeptransform.report.grids import (
    TextTable,
    change_grid,
    cohort_grid,
    correlation_grid,
    estimate_texts,
    p_text,
)
from sleeptransform.report.methods import methods
from sleeptransform.report.prediction import describe_model, model_section
from sleeptransform.report.reliability import reliability_section
from sleeptransform.report.rendering import is_simulated, render
from sleeptransform.report.results import (
    EXPLORATORY,
    EXPLORATORY_CHANGES,
    PRIMARY,
    SENSITIVITY,
    TABLE_1,
    StudyResults,
    change_in,
    change_of,
    correlations_in,
    mixed_model_of,
    model_of,
)
from sleeptransform.report.sensitivity import describe_agreement, sensitivity_sections
from sleeptransform.report.sketches import KEYS, Sketch
from sleeptransform.standard.settings import labeller_in_words

_MOST_NAMED = 200


def write_study_report(results: StudyResults, path: Path, title: str) -> None:
    """Write one HTML file that needs nothing else and runs no script."""
    plan = results.analysis
    own, general = _own_and_general(results)
    outcomes = [*plan["outcomes"], *map(change_of, plan["predict_change"])]
    render(
        "study.html",
        path,
        title=title,
        simulated=is_simulated(results.table),
        n_people=results.table["subject"].nunique(),
        visits=results.visits,
        attendance=_attendance(results),
        lines=_flow_lines(results.flow, plan["primary"]),
        problems=grouped(general, 5),
        cohort=cohort_grid(results.cohort),
        cohort_notes=results.notes_of(TABLE_1),
        primary=[_primary(results, name) for name in plan["primary"]],
        has_arms=bool(plan["group"]),
        sensitivity=list(sensitivity_sections(results)),
        sensitivity_notes=results.notes_of(SENSITIVITY),
        reliability=reliability_section(results.reliability),
        correlations=correlation_grid(results.of_role(results.correlations, PRIMARY)),
        correlation_notes=results.notes_of(correlations_in(PRIMARY)),
        covariates=list(map(label_of, plan["covariates"])),
        models=[
            model_section(model, results.predicted_changes.get(name))
            for name, model in results.models.items()
        ],
        model_notes=results.notes_of(*map(model_of, outcomes)),
        exploratory=list(_exploratory(results)),
        keys=KEYS,
        cards=list(_cards(results, own)),
        methods=methods(results),
        settings=results.settings,
    )


def main_sentences(results: StudyResults) -> Iterator[str]:
    """The primary results, whether other settings agree with them, and the models."""
    for name in results.analysis["primary"]:
        yield from _primary_sentences(results, name)
    yield from describe_agreement(results.sensitivity)
    for name, model in results.models.items():
        yield describe_model(model, results.predicted_changes.get(name))


def _exploratory(results: StudyResults) -> Iterator[dict[str, Any]]:
    for name, tests, grid, analysis in (
        ("changes", results.changes, change_grid, EXPLORATORY_CHANGES),
        ("correlations", results.correlations, correlation_grid, correlations_in(EXPLORATORY)),
    ):
        rows = results.of_role(tests, EXPLORATORY)
        section = {"name": name, "notes": results.notes_of(analysis), "everything": grid(rows)}
        if len(rows):
            what = "tests of change hold" if name == "changes" else "correlations hold"
            section["sentence"] = after_correction(rows, what)
            section["found"] = grid(rows[rows["q_value"] < 0.05])
        yield section


def _own_and_general(results: StudyResults) -> tuple[list[Problem], list[Problem]]:
    """The problems to show on single recordings, and those to show once for the whole study.

    A warning that most recordings share is shown once, so that it does not hide the bad ones.
    """
    ids, problems = set(results.recordings.index), list(dict.fromkeys(results.problems))
    warned = {
        (each.kind or each.reason, each.record)
        for each in problems
        if each.record in ids and not each.failed
    }
    counts = Counter(kind for kind, _ in warned)
    common = {kind for kind, count in counts.items() if count > max(len(ids) / 2, 5)}
    own = {
        each
        for each in problems
        if each.record in ids and (each.failed or (each.kind or each.reason) not in common)
    }
    general = [each for each in problems if each not in own]
    return [each for each in problems if each in own], general


def _arms(results: StudyResults) -> pd.Series:
    """Each row's arm as text. It may be written at only one of a person's visits."""
    arms = results.table.groupby("subject")[results.analysis["group"]].transform("first")
    return arms.astype(object).map(id_text)


def _attendance(results: StudyResults) -> TextTable:
    """How many people each arm has, and at each visit how many have a recording and each value."""
    table, group = results.table, results.analysis["group"]
    arms = {"All": table}
    if group:
        arm = _arms(results)
        named = [name for name in results.cohort if name in set(arm)]
        arms |= {name: table[arm == name] for name in named or arm.dropna().unique()}
    rows = [["People", *(str(own["subject"].nunique()) for own in arms.values())]]
    for column in ["recording", *results.analysis["primary"]]:
        what = "A recording" if column == "recording" else label_of(column)
        for visit in results.visits:
            counts = (own.loc[own["visit"] == visit, column].count() for own in arms.values())
            rows.append([f"{what} at {visit}", *map(str, counts)])
    return TextTable(["", *arms], rows)


def _flow_lines(
    flow: pd.DataFrame, primary: Collection[str]
) -> dict[str, list[tuple[str, str, str]]]:
    """For each action, each reason once: whom it concerns, where and why."""
    places = {name: label_of(name) for name in primary}
    places |= {mixed_model_of(name): mixed_model_of(label_of(name)) for name in primary}
    lines: dict[str, list[tuple[str, str, str]]] = {}
    for (action, where, why), own in flow.fillna("").groupby(
        ["action", "where", "why"], sort=False
    ):
        names = (
            " at ".join(filter(None, (person, visit))) if person else record or visit
            for person, visit, record in own[["subject", "visit", "recording"]].to_numpy()
        )
        who = list_some(list(dict.fromkeys(filter(None, names))), _MOST_NAMED)
        lines.setdefault(action, []).append((who, places.get(where, where), why))
    return lines


def _primary(results: StudyResults, name: str) -> dict[str, Any]:
    rows = _primary_rows(results, results.changes, name)
    return {
        "label": labelled(name),
        "sentences": list(_primary_sentences(results, name)),
        "grid": change_grid(rows, by_feature=False),
        "pictures": _primary_pictures(results, name),
        "notes": [*_covariance_used(rows), *results.notes_of(change_in(name))],
    }


def _primary_rows(results: StudyResults, tests: pd.DataFrame, name: str) -> pd.DataFrame:
    rows = results.of_role(tests, PRIMARY)
    return rows[rows["feature"] == name] if len(rows) else rows


def _primary_sentences(results: StudyResults, name: str) -> Iterator[str]:
    """The changes. With one visit, the correlations are the primary results."""
    if len(results.visits) > 1:
        return describe_changes(_primary_rows(results, results.changes, name), results.visits[0])
    return _describe_correlations(_primary_rows(results, results.correlations, name))


def _primary_pictures(results: StudyResults, name: str) -> list[Picture]:
    plan, table, visits = results.analysis, results.table, results.visits
    if len(visits) == 1:
        arms = _arms(results) if plan["group"] else pd.Series("All", table.index)
        values = table.loc[table["visit"] == visits[0], name]
        dots = partial(draw_by_arm, values, arms, plan["clock"])
        return pictures_of("Each person's value, and the mean", dots, 5.5, 3.4)
    keys = {"subject": "subject", "visit": "visit", "group": plan["group"]}
    draw = partial(plotting.plot_course, table, name, **keys, visits=visits, clock=plan["clock"])
    return pictures_of("Each person's course, and the mean", draw, 5.5, 3.9)


def _describe_correlations(rows: pd.DataFrame) -> Iterator[str]:
    for _, row in rows.iterrows():
        opening = f"{label_of(row['feature'])} and {label_of(row['outcome'])}: "
        if np.isnan(row["p_value"]):
            yield f"{opening}no estimate."
            continue
        r, low, high = estimate_texts(row, "r", 2)
        yield (
            f"{opening}{'a' if row['p_value'] < 0.05 else 'no'} clear correlation, r = {r} "
            f"(95 % interval {low} to {high}; {p_text(row['p_value'])}; n = {row['n']})."
        )


def _covariance_used(rows: pd.DataFrame) -> list[str]:
    used = [each for each in rows.get("covariance", ()) if each]
    return [f"Covariance of the mixed model: {', '.join(dict.fromkeys(used))}."] if used else []


def describe_changes(rows: pd.DataFrame, first: str) -> Iterator[str]:
    """Rows of ``model_visits`` as sentences."""
    for _, row in rows.iterrows():
        between = f" between the arms ({row['contrast']})" if "contrast" in row else ""
        what = "difference in change" if between else "change"
        opening = f"{label_of(row['feature'])}: "
        if np.isnan(row["estimate"]):
            yield f"{opening}no estimate at {row['visit']}."
            continue
        estimate, low, high = estimate_texts(row, "estimate")
        unit = plain_unit(row["feature"], of_a_change=True)
        yield (
            f"{opening}{'a' if row['p_value'] < 0.05 else 'no'} clear {what}{between} from {first} "
            f"to {row['visit']}, {f'{estimate} {unit}'.strip()} (95 % interval {low} to {high}; "
            f"{p_text(row['p_value'])}; n = {row['n']})."
        )


def _cards(results: StudyResults, problems: list[Problem]) -> Iterator[dict[str, Any]]:
    """Every recording, by person and visit."""
    order = {visit: at for at, visit in enumerate(results.visits)}
    reasons: dict[Any, list[Problem]] = {}
    for problem in problems:
        reasons.setdefault(problem.record, []).append(problem)
    left_out = results.flow[results.flow["action"] == "left out"]
    for record, why in left_out[["recording", "why"]].to_numpy():
        if not any(each.reason in why for each in reasons.get(record, [])):  # Not said twice.
            reasons.setdefault(record, []).append(Problem(record, f"Left out. {why}"))
    recordings = results.recordings.astype(object).where(results.recordings.notna(), None)
    for record, row in sorted(
        recordings.to_dict("index").items(),
        key=lambda each: (
            natural_order(each[1]["subject"]),
            order.get(each[1]["visit"], len(order)),
        ),
    ):
        source = row["sleep_wake_source"]
        yield {
            "id": record,
            "name": " at ".join(filter(None, (row["subject"], row["visit"]))) or record,
            "sketch": results.sketches.get(record, Sketch()),
            "labeller": source and labeller_in_words(source),
            "problems": reasons.get(record, []),
        }
