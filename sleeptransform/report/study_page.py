"""A study's report, in the order of a paper's results."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform import plotting
from sleeptransform.errors import Problem, SleepTransformError, grouped, list_some
from sleeptransform.io.tables.keys import id_text, natural_order
from sleeptransform.plotting.labels import label_of, labelled, plain_unit
from sleeptransform.report.figures import Picture, picture
from sleeptransform.report.findings import after_correction, describe_model, p_text
from sleeptransform.report.methods import labeller_in_words, methods
from sleeptransform.report.rendering import is_simulated, render
from sleeptransform.report.results import (
    BETWEEN,
    CHANGE,
    CHANGE_BY_BASELINE,
    EXPLORATORY,
    PRIMARY,
    WITHIN,
    StudyResults,
)
from sleeptransform.report.sketches import KEYS, Sketch

_MOST_NAMED = 200
_LEVELS = {
    BETWEEN: "Between people at {}",
    WITHIN: "Within people",
    CHANGE: "Change against change, {}",
    CHANGE_BY_BASELINE: "Its change, {}",
}


class Grid(NamedTuple):
    """A table of text. The first ``n_words`` columns hold words, and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    n_words: int = 1
    broad: int | None = None  # The column of intervals.


def write_study_report(results: StudyResults, path: Path, title: str) -> None:
    """Write one HTML file that needs nothing else and runs no script."""
    own, general = _own_and_general(results)
    changes, correlations = (
        results.of_role(each, EXPLORATORY) for each in (results.changes, results.correlations)
    )
    render(
        "study.html",
        path,
        title=title,
        simulated=is_simulated(results.table),
        n_people=results.table["subject"].nunique(),
        visits=results.visits,
        attendance=_attendance(results),
        lines=_flow_lines(results.flow, results.analysis["primary"]),
        problems=grouped(general, 5),
        cohort=_cohort(results),
        primary=[_primary(results, name) for name in results.analysis["primary"]],
        has_arms=bool(results.analysis["group"]),
        correlations=_correlation_grid(results.of_role(results.correlations, PRIMARY)),
        covariates=list(map(label_of, results.analysis["covariates"])),
        models=[
            (describe_model(model), _drawn(f"{label_of(name)}, predicted", draw, 4.6, 4.2))
            for name, model in results.models.items()
            for draw in [partial(plotting.plot_predictions, model)]
        ],
        exploratory=[
            (name, after_correction(rows, what), grid(rows[rows["q_value"] < 0.05]), grid(rows))
            for name, what, grid, rows in (
                ("changes", "tests of change hold", _change_grid, changes),
                ("correlations", "correlations hold", _correlation_grid, correlations),
            )
            if len(rows)
        ],
        notes=partial(_notes, results.notes),
        keys=KEYS,
        cards=list(_cards(results, own)),
        methods=methods(results),
        settings=results.settings,
    )


def _own_and_general(results: StudyResults) -> tuple[list[Problem], list[Problem]]:
    """A warning that most recordings share is told once, so that it does not hide the bad ones."""
    ids, problems = set(results.recordings.index), list(dict.fromkeys(results.problems))
    counts = Counter(each.reason for each in problems if each.record in ids and not each.failed)
    shared = {reason for reason, count in counts.items() if count > max(len(ids) / 2, 5)}
    own = {each for each in problems if each.record in ids and each.reason not in shared}
    return [each for each in problems if each in own], [
        each for each in problems if each not in own
    ]


def _notes(notes: Iterable[Problem], beginning: str) -> list[str]:
    own = (note.reason for note in notes if str(note.record).startswith(beginning))
    return list(dict.fromkeys(own))


def _attendance(results: StudyResults) -> Grid:
    """How many people each arm has, and at each visit how many have a recording and each value."""
    table, group = results.table, results.analysis["group"]
    arms = {"All": table}
    if group:
        arm = table.groupby("subject")[group].transform("first").astype(object).map(id_text)
        named = [name for name in results.cohort if name in set(arm)]
        arms |= {name: table[arm == name] for name in named or arm.dropna().unique()}
    rows = [["People", *(str(own["subject"].nunique()) for own in arms.values())]]
    for column in ["recording", *results.analysis["primary"]]:
        what = "A recording" if column == "recording" else label_of(column)
        for visit in results.visits:
            counts = (own.loc[own["visit"] == visit, column].count() for own in arms.values())
            rows.append([f"{what} at {visit}", *map(str, counts)])
    return Grid(["", *arms], rows)


def _flow_lines(
    flow: pd.DataFrame, primary: Collection[str]
) -> dict[str, list[tuple[str, str, str]]]:
    """For each action, each reason once: whom it concerns, where and why."""
    lines: dict[str, list[tuple[str, str, str]]] = {}
    for (action, where, why), own in flow.fillna("").groupby(
        ["action", "where", "why"], sort=False
    ):
        names = (
            " at ".join(filter(None, (person, visit))) if person else record or visit
            for person, visit, record in own[["subject", "visit", "recording"]].to_numpy()
        )
        who = list_some(list(dict.fromkeys(filter(None, names))), _MOST_NAMED)
        _, of, name = where.rpartition("the model of ")
        shown = of + label_of(name) if name in primary else where
        lines.setdefault(action, []).append((who, shown, why))
    return lines


def _cohort(results: StudyResults) -> Grid | None:
    cohort = results.cohort
    if cohort.empty:
        return None
    arms = cohort.columns.drop(
        ["variable", "level", "statistic", "missing", "smd"], errors="ignore"
    )
    rows = []
    for _, line in cohort.iterrows():
        name = labelled(line["variable"]) + (f": {line['level']}" if line["level"] else "")
        smd = [_number(line["smd"], 2)] if "smd" in line else []
        rows.append([name, *line[arms], str(line["missing"]), *smd])
    return Grid(["", *arms, "Missing", *["SMD"] * ("smd" in cohort)], rows)


def _primary(results: StudyResults, name: str) -> dict[str, Any]:
    plan, changes = results.analysis, results.of_role(results.changes, PRIMARY)
    rows = changes[changes["feature"] == name] if len(changes) else changes
    draw = partial(
        plotting.plot_course,
        results.table,
        name,
        subject="subject",
        visit="visit",
        visits=results.visits,
        group=plan["group"],
        clock=plan["clock"],
    )
    caption = "Each person's course, and the mean"
    return {
        "label": labelled(name),
        "sentences": list(describe_changes(rows, results.visits[0])),
        "grid": _change_grid(rows, by_feature=False),
        "pictures": _drawn(caption, draw, 5.5, 3.9),
        "notes": [note.reason for note in results.notes if note.record == f"The change in {name}"],
    }


def _drawn(*drawing: Any) -> list[Picture]:
    try:
        return [picture(*drawing)]
    except SleepTransformError:
        return []  # The analysis has the same reason among its notes.


def describe_changes(rows: pd.DataFrame, first: str) -> Iterator[str]:
    """Rows of ``model_visits`` as sentences."""
    for _, row in rows.iterrows():
        between = f" between the arms ({row['contrast']})" if "contrast" in row else ""
        what = "difference in change" if between else "change"
        opening = f"{label_of(row['feature'])}: "
        if np.isnan(row["estimate"]):
            yield f"{opening}no estimate at {row['visit']}."
            continue
        estimate, low, high = _estimate(row, "estimate")
        unit = plain_unit(row["feature"], of_a_change=True)
        yield (
            f"{opening}{'a' if row['p_value'] < 0.05 else 'no'} clear {what}{between} from {first} "
            f"to {row['visit']}, {f'{estimate} {unit}'.strip()} (95 % interval {low} to {high}; "
            f"{p_text(row['p_value'])}; n = {row['n']})."
        )


def _number(value: float, digits: int) -> str:
    return "–" if np.isnan(value) else f"{value:z.{digits}f}".replace("-", "−")


def _estimate(row: pd.Series, column: str) -> list[str]:
    """A value and its interval, to the digits that the interval's width supports."""
    width = row["ci_high"] - row["ci_low"]
    digits = int(np.clip(2 - np.floor(np.log10(width * 2)), 0, 6)) if width > 0 else 2
    digits = 2 if column == "r" else digits
    return [_number(row[name], digits) for name in (column, "ci_low", "ci_high")]


def _tested(row: pd.Series, column: str) -> list[str]:
    value, low, high = _estimate(row, column)
    interval = "" if np.isnan(row["ci_low"]) else f" ({low}\xa0to\xa0{high})"
    tests = ["p_value", "q_value"][: 1 + (row["role"] == EXPLORATORY)]
    chances = ["<0.001" if row[name] < 0.001 else _number(row[name], 3) for name in tests]
    return [str(row["n"]), value + interval, *chances]


def _grid(rows: pd.DataFrame, words: dict[str, Any], column: str, heading: str) -> Grid:
    tests = ["p", "q"][: 1 + (rows["role"].iloc[0] == EXPLORATORY)]
    cells = [
        [*own, *_tested(row, column)]
        for own, (_, row) in zip(zip(*words.values(), strict=True), rows.iterrows(), strict=True)
    ]
    return Grid(
        [*words, "n", f"{heading} (95\xa0%\xa0CI)", *tests], cells, len(words), len(words) + 1
    )


def _change_grid(rows: pd.DataFrame, by_feature: bool = True) -> Grid | None:
    if rows.empty:
        return None
    words = {"Feature": [labelled(name, of_a_change=True) for name in rows["feature"]]}
    words = (words if by_feature else {}) | {"Visit": rows["visit"]}
    heading = "Change"
    if "contrast" in rows and rows["contrast"].nunique() > 1:
        words["Arms"], heading = rows["contrast"], "Difference"
    elif "contrast" in rows:
        heading = rows["contrast"].iloc[0]
    return _grid(rows, words, "estimate", heading)


def _measure(name: str) -> str:
    """Its unit tells one measure from another; its range does not."""
    return label_of(name) if " to " in plain_unit(name) else labelled(name)


def _correlation_grid(rows: pd.DataFrame) -> Grid | None:
    if rows.empty:
        return None
    pairs = rows[["feature", "outcome", "level", "visits"]].to_numpy()
    words = {
        "Measures": [f"{_measure(one)} and {_measure(other)}" for one, other, _, _ in pairs],
        "Compared": [_LEVELS[level].format(visits) for _, _, level, visits in pairs],
    }
    return _grid(rows, words, "r", "r")


def _cards(results: StudyResults, problems: list[Problem]) -> Iterator[dict[str, Any]]:
    """Every recording, by person and visit."""
    order = {visit: at for at, visit in enumerate(results.visits)}
    reasons: dict[Any, list[Problem]] = {}
    for problem in problems:
        reasons.setdefault(problem.record, []).append(problem)
    for record, why in results.flow.loc[
        results.flow["action"] == "left out", ["recording", "why"]
    ].to_numpy():
        if not any(each.reason in why for each in reasons.get(record, [])):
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
