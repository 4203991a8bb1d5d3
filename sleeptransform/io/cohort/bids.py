"""A BIDS data set: a row for each session, with the covariates that the data set lists."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from sleeptransform.errors import DataError, collect_problems, list_some, warn
from sleeptransform.io.cohort.clinical_table import read_table
from sleeptransform.io.cohort.grouping import Place, plain_name, stem_of
from sleeptransform.io.cohort.listing import is_of_known_format, recording_suffixes, suffix_of
from sleeptransform.io.options import ReadOptions, Unrecognised
from sleeptransform.io.read import read_file

_NAME = re.compile(
    r"""
    (sub-[^\W_]+)                               # sub-01
    ( (?: _[a-z]+-[^\W_]+ (?:\+[^\W_]+)* )* )   # _ses-pre_task-sleep
    _([^\W_]+) \.[\w.]+                         # _events.tsv
    """,
    re.VERBOSE,
)
_BARE_SIGNALS = {"physio", "stim", "motion"}  # Tables whose column names are in a sidecar.
_SIDECARS = {"channels", "electrodes", "coordsystem", "scans", "sessions", "photo", "optodes"}
_DATA_TYPES = {"eeg", "ieeg", "meg", "emg", "nirs", "beh", "func", "motion"}
_ASIDE = {"code", "sourcedata", "stimuli", "phenotype"}
_TOP_FILES = re.compile(
    r"""
      (participants|samples|dataset_description|CHANGES|CITATION) (\.\w+)?
    | ([a-z]+-[^\W_]+_)* [a-z]+\.json           # task-sleep_events.json
    | ([a-z]+-[^\W_]+_)+ [a-z]+\.tsv            # task-sleep_channels.tsv
    """,
    re.VERBOSE,
)
# Within a session, these tell recordings apart. Others, such as acq, are views of one recording.
_SEPARATE = ("task", "run")
_VIEWS = ("acq", "desc", "recording", "proc")

_Labels = dict[str, str]


class _Name(NamedTuple):
    root: Path
    subject: str
    entities: dict[str, str]
    kind: str

    @property
    def session(self) -> tuple[Path, str, str | None]:
        return self.root, self.subject, self.entities.get("ses")

    @property
    def recording(self) -> tuple[tuple[Path, str, str | None], tuple[str | None, ...]]:
        return self.session, tuple(map(self.entities.get, _SEPARATE))


def bids_places(
    files: Mapping[Path, bool], by_session: bool
) -> tuple[dict[Path, list[Place]], set[Path], set[Path]]:
    """The places of the data files, the sidecars, and those sidecars that hold unread data.

    ``files`` says of each whether the user named it. Without ``by_session`` each file keeps the
    place of its own name, for a pattern to group.
    """
    parsed = {f: name for f in files if f.name.startswith("sub-") and (name := _parsed(f))}
    sure_roots = _sure_roots(parsed)
    roots = sure_roots | {name.root for f, name in parsed.items() if _is_sidecar_of_task(f, name)}
    if not roots:
        return {}, set(), set()
    sidecars = {file for file in files if not files[file] and _is_aside(file.absolute(), roots)}
    names = {f: name for f, name in parsed.items() if name.root in roots and f not in sidecars}
    data, more_sidecars, unread = _sorted_out(names, files)
    # Files copied out of a data set keep their own names as ids, unless some belong together.
    n_files = Counter(name.recording for name in data.values())
    sure_roots |= {name.root for name in data.values() if n_files[name.recording] > 1}
    return _places(data, sure_roots if by_session else set()), sidecars | more_sidecars, unread


def _sure_roots(names: Mapping[Path, _Name]) -> set[Path]:
    """The data sets' folders. Names are not enough, as many laboratories name their files so."""
    described = set(filter(_is_described, {name.root for name in names.values()}))
    return described | {name.root for file, name in names.items() if _is_nested(file, name)}


def _sorted_out(
    names: Mapping[Path, _Name], is_named: Mapping[Path, bool]
) -> tuple[dict[Path, _Name], set[Path], set[Path]]:
    """The data files, the others, and those of the others that hold data in no known format."""
    data, sidecars, unread = {}, set(), set()
    for file, name in names.items():
        is_json = suffix_of(file) == ".json"
        if name.kind in _SIDECARS:
            sidecars.add(file)
        elif (is_named[file] and not is_json) or _is_readable(file, name):
            data[file] = name
        else:
            sidecars.add(file)
            if not is_json:
                unread.add(file)
    return data, sidecars, unread


def _is_described(root: Path) -> bool:
    return any((root / name).is_file() for name in ("dataset_description.json", "participants.tsv"))


def _is_nested(file: Path, name: _Name) -> bool:
    folders = file.absolute().parent.parts
    return name.subject in folders[-3:-1] and folders[-1] in _DATA_TYPES


def _is_sidecar_of_task(file: Path, name: _Name) -> bool:
    is_sidecar = name.kind in _SIDECARS or (name.kind == "events" and suffix_of(file) == ".json")
    return is_sidecar and "task" in name.entities


def _parsed(file: Path) -> _Name | None:
    if (found := _NAME.fullmatch(plain_name(file))) is None:
        return None
    subject, folders = found[1], file.absolute().parent.parts
    # What was derived from a data set, such as a scoring, belongs with its recordings.
    end = len(folders) - folders[::-1].index(subject) - 1 if subject in folders else len(folders)
    if "derivatives" in folders[max(end - 2, 0) : end]:
        end -= 1 + (folders[end - 1] != "derivatives")
    entities = dict(re.findall(r"_([a-z]+)-([^_]+)", found[2]))
    return _Name(Path(*folders[:end]), subject, entities, found[3].casefold())


def _is_aside(path: Path, roots: set[Path]) -> bool:
    """Whether a file describes the data set or lies in a folder such as sourcedata."""
    root = next((folder for folder in path.parents if folder in roots), None)
    if root is None:
        return False
    parts = path.relative_to(root).parts
    if parts[0] == "derivatives":
        parts = parts[2:] or parts[1:]  # Each derived set is laid out like a data set.
    if len(parts) > 1:
        return parts[0] in _ASIDE
    if path.name.startswith("sub-") or not _TOP_FILES.fullmatch(path.name):
        return False
    return not (suffix_of(path) == ".json" and is_of_known_format(path))


def _is_readable(file: Path, name: _Name) -> bool:
    is_usual = suffix_of(file) in recording_suffixes() and name.kind not in _BARE_SIGNALS
    return is_usual or is_of_known_format(file)


def _places(data: Mapping[Path, _Name], by_session: set[Path]) -> dict[Path, list[Place]]:
    row_labels = _row_labels(data)
    listed = _listed_covariates(data)
    rivals = _rival_scorings(data, by_session)
    places = {}
    for file, name in data.items():
        if name.root not in by_session:
            places[file] = [Place(file.absolute().parent, stem_of(file), listed[file])]
            continue
        scorings = rivals.get(name.recording, {})
        own = [scorings[file]] if file in scorings else _sharing(name, scorings)
        rows = [row_labels[file] | scoring for scoring in own or [{}]]
        places[file] = [
            Place(name.root, "_".join(row.values()), row | listed[file] | row, one_origin=True)
            for row in rows
        ]
    return places


def _row_labels(data: Mapping[Path, _Name]) -> dict[Path, _Labels]:
    """Each file's subject and visit, and its task and run where the session has several."""
    values: dict[object, set[str]] = defaultdict(set)
    for name in data.values():
        for key in name.entities.keys() & _SEPARATE:
            values[name.session, key].add(name.entities[key])
    labels = {}
    for file, name in data.items():
        labels[file] = {"subject": name.subject}
        if "ses" in name.entities:
            labels[file]["visit"] = f"ses-{name.entities['ses']}"
        labels[file] |= _labels(name, (k for k in _SEPARATE if len(values[name.session, k]) > 1))
    return labels


def _listed_covariates(data: Mapping[Path, _Name]) -> dict[Path, dict[str, Any]]:
    """What participants.tsv and the tables of sessions say of each file's subject and session."""
    rows_of = cache(_listed)
    covariates, unlisted = {}, set()
    for file, name in data.items():
        root, subject, session = name.session
        people = rows_of(root / "participants.tsv", "participant_id")
        visits = rows_of(root / subject / f"{subject}_sessions.tsv", "session_id")
        if people and subject not in people:
            unlisted.add(subject)
        covariates[file] = people.get(subject, {}) | visits.get(f"ses-{session}", {})
    if unlisted:
        warn(
            f"participants.tsv has no row for {list_some(sorted(unlisted))}.",
            kind="not_in_participants",
        )
    return covariates


def _rival_scorings(
    data: Mapping[Path, _Name], roots: set[Path]
) -> dict[object, dict[Path, _Labels]]:
    """Where tables of one recording have different stages, the entities that tell them apart."""
    tables: dict[object, dict[Path, _Name]] = defaultdict(dict)
    for file, name in data.items():
        if name.kind == "events" and name.root in roots:
            tables[name.recording][file] = name
    rivals = {recording: found for recording, own in tables.items() if (found := _rivals(own))}
    if rivals:
        warn(
            f"A recording with several scorings gets a row for each ({len(rivals)} in all). "
            "Keep one row of each recording for statistics.",
            kind="row_for_each_scoring",
        )
    return rivals


def _rivals(tables: Mapping[Path, _Name]) -> dict[Path, _Labels]:
    if len(tables) < 2:
        return {}
    staged = {file: stages for file in tables if (stages := _stages(file))}
    keys = [key for key in _VIEWS if len({tables[file].entities.get(key) for file in staged}) > 1]
    if not keys or len(set(staged.values())) < 2:
        return {}
    return {file: _labels(tables[file], keys) for file in staged}


def _stages(file: Path) -> object:
    """A table's hypnogram, or None.

    Stages that cannot be read without options give the file's path, which equals no other table's.
    """
    try:
        with collect_problems():
            return read_file(file, ReadOptions()).get("hypnogram")
    except (Unrecognised, OSError):
        return None
    except DataError as error:
        return file if error.arguments.keys() & {"coding", "column"} else None


def _labels(name: _Name, keys: Iterable[str]) -> _Labels:
    return {key: f"{key}-{name.entities[key]}" for key in keys if key in name.entities}


def _sharing(name: _Name, scorings: Mapping[Path, _Labels]) -> list[_Labels]:
    """The scorings that another file belongs with: the one that it is named like, or else all."""
    own = _labels(name, _VIEWS).items()
    alike = [each for each in scorings.values() if each and each.items() <= own]
    return alike or list(scorings.values())


def _listed(path: Path, key: str) -> dict[str, dict[str, Any]]:
    """A table's rows by their label, which some data sets write without its prefix."""
    if not path.is_file():
        return {}
    try:
        table = read_table(path, text=(key,))
        if key not in table or table[key].duplicated().any():
            raise DataError(f"It needs a column {key}, with each label once.")
    except DataError as error:
        warn(f"{path} is not used. " + error.reason, kind="bids_table_not_used")
        return {}
    prefix = "sub-" if key == "participant_id" else "ses-"
    labels = [prefix + str(label).removeprefix(prefix) for label in table[key]]
    rows = table.drop(columns=key).replace("n/a", float("nan")).to_dict("records")
    return dict(zip(labels, rows or [{}] * len(labels), strict=True))
