"""BIDS events.tsv, with what its JSON sidecars say of its codes."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.json_tree import json_tree
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.generic.column_roles import name_given_columns
from sleeptransform.io.formats.scoring.core.legend import (
    described_stage,
    legend_in,
    with_own_coding,
)
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.decoding import without_gz
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.messages import argument
from sleeptransform.recordings.event_labels import event_kind, lights_mark
from sleeptransform.recordings.stages import coding_table, is_stage

_ENTITY_FOLDER = re.compile(r"(sub|ses)-\w+", re.IGNORECASE)
_MOST_ENTITIES = 8
_NREM = {"N1", "N2", "N3", "NREM", "light"}

_Levels = dict[str, str]


def _is_bids(file: File) -> bool:
    name = file.name.casefold()
    if not name.endswith(".tsv") or not file.top.rows:
        return False
    is_events = name.endswith("events.tsv") and "onset" in file.head_text[:1000].casefold()
    return is_events or bool(_existing(file.path.parent, [f"{file.name[:-4]}.json"]))


def _existing(folder: Path, wanted: list[str]) -> list[Path]:
    """The folder's files that have these names, in any letter case, and gzipped or not.

    Data sets that were made on Windows or macOS can mix "task-Sleep" with "task-sleep".
    """
    try:
        listed = os.listdir(folder)  # noqa: PTH208  It is much faster than iterdir.
    except OSError:
        listed = []
    by_lower_case = {without_gz(name).casefold(): name for name in sorted(listed)}
    found = []
    for name in wanted:
        if (folder / name).is_file():
            found.append(folder / name)
        elif name.casefold() in by_lower_case:
            found.append(folder / by_lower_case[name.casefold()])
    return found


def read_bids(file: File) -> Recording:
    """The table, with each column's ``Levels`` in place of a ``coding``."""
    table = Table.found_in(file.sheet, file.options)
    sidecar = _sidecar(file)
    loosely = {name.casefold(): entry for name, entry in sidecar.items()}
    entries = [sidecar.get(name, loosely.get(name.casefold())) for name in table.names]
    levels = dict(enumerate(map(_levels, entries)))
    table.names = list(map(_with_unit, table.names, entries))
    name_given_columns(table)
    table.options = replace(table.options, columns=None)
    staged = _stage_column(table, levels)
    for at, described in levels.items():
        if at != staged and names.key_of(table.names[at]) in names.LABEL:
            table.options = _with_event_labels(table.options, described)
    if staged is not None:
        _name_stages(table, staged, levels[staged])
    return read_any_table(table)


def _sidecar(file: File) -> dict[str, Any]:
    """The keys of all sidecars that apply. A nearer or more specific sidecar wins."""
    *entities, suffix = file.name[:-4].split("_")
    entities = entities if len(entities) <= _MOST_ENTITIES else ["_".join(entities)]
    subsets = (each for n in range(len(entities) + 1) for each in combinations(entities, n))
    wanted = ["_".join([*subset, suffix]) + ".json" for subset in subsets]
    merged: dict[str, Any] = {}
    for folder in reversed(list(_folders(file.path.absolute().parent))):
        for path in _existing(folder, wanted):
            try:
                merged |= json_tree(File(path, file.options))
            except (ValueError, TypeError):
                raise DataError(
                    f"Its sidecar {path.name} is no JSON object. Correct it.",
                    kind="sidecar_damaged",
                ) from None
    return merged


def _folders(folder: Path) -> Iterator[Path]:
    """The file's folder, and those above it as far as the data set's root."""
    yield folder
    while not (folder / "dataset_description.json").is_file() and folder != folder.parent:
        is_inside = any(_ENTITY_FOLDER.fullmatch(each.name) for each in (folder, folder.parent))
        if not (is_inside or (folder.parent / "dataset_description.json").is_file()):
            return
        folder = folder.parent
        yield folder


def _with_unit(name: str, entry: Any) -> str:
    """BIDS wants seconds, but a sidecar that names another unit of time is believed."""
    unit = entry.get("Units") if isinstance(entry, Mapping) else None
    is_time = name in ("onset", "duration") and isinstance(unit, str)
    return (
        f"{name} ({unit})"
        if is_time and names.seconds_per_unit(f"({unit})") not in (1, None)
        else name
    )


def _levels(entry: Any) -> _Levels:
    """What each code of a column stands for, from its levels or else its description."""
    entry = entry if isinstance(entry, Mapping) else {}
    levels = entry.get("Levels") or legend_in(str(entry.get("Description", "")))
    if not isinstance(levels, Mapping):
        return {}
    described = {}
    for code, meaning in levels.items():
        text = meaning.get("Description", "") if isinstance(meaning, Mapping) else meaning
        if re.fullmatch(r"-?\d+", str(text)) and described_stage(code):
            code, text = str(text), code  # Some data sets have them the wrong way round.
        described[code] = str(text)
    return described


def _stages_in(levels: _Levels) -> _Levels:
    """The stage of each code. A code like N1 is believed over a description like "light sleep"."""
    found = {code: described_stage(code) or described_stage(text) for code, text in levels.items()}
    for code, text in levels.items():
        if len(code) == 1:
            found[code] = described_stage(text) or found[code]
    return {code: stage for code, stage in found.items() if stage}


def _stage_column(table: Table, levels: Mapping[int, _Levels]) -> int | None:
    """The position of the column whose levels are stages."""
    staged = [at for at, each in levels.items() if len({*_stages_in(each).values()} - {"?"}) > 1]
    if table.options.column is not None:
        chosen = table.named(table.options.column)
        return next((at for at in staged if chosen and table.names[at] == chosen.name), None)
    named = [at for at, name in enumerate(table.names) if names.key_of(name) in names.STAGE]
    staged = [at for at in staged if at in named] if named else staged
    if len(staged) < 2:
        return staged[0] if staged else None
    readings = {tuple(table.column(at).map(_stages_in(levels[at]).get)) for at in staged}
    if len(readings) > 1:
        raise DataError(
            f"Several columns hold stages: {[table.names[at] for at in staged]}. "
            "Choose one with " + argument("column") + ".",
            kind="several_stage_columns",
        )
    return staged[0]


def _name_stages(table: Table, at: int, levels: _Levels) -> None:
    column, stages = table.column(at), _stages_in(levels)
    options = with_own_coding(table.options, stages, "the sidecar's Levels")
    coding = coding_table(options.coding)
    others = [
        code for code in column.distinct()[0] if code in levels and not is_stage(code, coding)
    ]
    is_mixed = names.key_of(column.name) in (*names.LABEL, *names.VALUE)
    if others and (is_mixed or any(event_kind(levels[code]) for code in others)):
        table.options = _with_event_labels(options, levels, stages)
        for other, name in enumerate(table.names):
            if other == at or names.key_of(name) in names.LABEL:
                table.names[other] = "event" if other == at else f"other {name}"
        table.options = replace(table.options, column=None)
        return
    table.options = _with_rest_unscored(options, column, {code: levels[code] for code in others})
    if not is_mixed or column.is_numeric():
        table.options = replace(table.options, column=column.name)


def _with_rest_unscored(options: ReadOptions, column: Column, rest: _Levels) -> ReadOptions:
    """Make unknown levels unscored. If a stage is lacking, one of them may be it, so ask."""
    coding = dict(options.coding) if isinstance(options.coding, Mapping) else {}
    named = set(coding.values())
    if rest and not ({"W", "R"} <= named and ("NREM" in named or len(named & _NREM) > 1)):
        code, text = next(iter(rest.items()))
        raise DataError(
            f"The sidecar says that {code} in column {column.name!r} is {text!r:.60}, which is no "
            "stage that is known. Say which it is, as in "
            + argument("coding", {code: "R"})
            + ", or '?'.",
            kind="sidecar_level_unknown",
        )
    if rest:
        warn(
            f"The levels {rest!s:.200} are no stages, so their epochs are unscored.",
            kind="sidecar_levels_unscored",
        )
    return replace(options, coding=coding | dict.fromkeys(rest, "?"))


def _with_event_labels(
    options: ReadOptions, levels: _Levels, stages: _Levels | None = None
) -> ReadOptions:
    """A number is replaced by its description, as is a label that only its description explains."""
    own = {
        code: text
        for code, text in levels.items()
        if text
        and (re.fullmatch(r"[-\d.]+", code) or (_is_telling(text) and not _is_telling(code)))
    }
    own |= {code: f"Sleep stage {stage}" for code, stage in (stages or {}).items()}
    given = options.event_labels or {}
    own = {code: given.get(text, text) for code, text in own.items()}
    return replace(options, event_labels={**own, **given})


def _is_telling(label: str) -> bool:
    # A longer description may only mention an event: "Desaturation that follows an apnea".
    return len(label.split()) <= 3 and bool(event_kind(label) or lights_mark(label))


FORMAT = Format(
    name="BIDS events.tsv",
    gives=("hypnogram", "events"),
    notes="`Levels` in a sidecar, beside the file or above it, say what the codes mean",
    tested_on_real_output=True,
    evidence=Evidence.SHAPE,
    recognises=_is_bids,
    read=read_bids,
)
