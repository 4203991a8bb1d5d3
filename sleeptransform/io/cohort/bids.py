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

_NAME = re.compile(r"(sub-[^\W_]+)((?:_[a-z]+-[^\W_]+(?:\+[^\W_]+)*)*)_([^\W_]+)\.[\w.]+")
_BARE_SIGNALS = {"physio", "stim", "motion"}  # Tables whose column names are in a sidecar.
_SIDECARS = {"channels", "electrodes", "coordsystem", "scans", "sessions", "photo", "optodes"}
_DATA_TYPES = {"eeg", "ieeg", "meg", "emg", "nirs", "beh", "func", "motion"}
_ASIDE = {"code", "sourcedata", "stimuli", "phenotype"}
_TOP_FILES = re.compile(
    r"(participants|samples|dataset_description|CHANGES|CITATION)(\.\w+)?"
    r"|([a-z]+-[^\W_]+_)*[a-z]+\.json|([a-z]+-[^\W_]+_)+[a-z]+\.tsv"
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
    """The places of the data files; the sidecars; and those of them that hold unread data.

    Without ``by_session`` each file keeps the place of its own name, for a pattern to group.
    """
    parsed = {f: name for f in files if f.name.startswith("sub-") and (name := _parsed(f))}
    # Names alone are not enough, as many laboratories name their files so.
    sure = set(filter(_is_described, {name.root for name in parsed.values()}))
    sure |= {name.root for file, name in parsed.items() if _is_nested(file, name)}
    roots = sure | {name.root for file, name in parsed.items() if _is_sidecar_of_task(file, name)}
    names = {file: name for file, name in parsed.items() if name.root in roots}
    if not roots:
        return {}, set(), set()
    sidecars = {file for file in files if not files[file] and _is_aside(file.absolute(), roots)}
    data, unread = {}, set()
    for file, name in names.items():
        if file in sidecars:
            continue
        if files[file] and name.kind not in _SIDECARS and suffix_of(file) != ".json":
            data[file] = name
        elif name.kind in _SIDECARS:
            sidecars.add(file)
        elif _is_readable(file, name):
            data[file] = name
        else:
            sidecars.add(file)
            unread |= {file} if suffix_of(file) != ".json" and not files[file] else set()
    # Files copied out of a data set keep their own names as ids, unless some belong together.
    sizes = Counter(name.recording for name in data.values())
    sure |= {root for ((root, _, _), _), size in sizes.items() if size > 1}
    return _places(data, sure if by_session else set()), sidecars, unread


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
    for root in filter(roots.__contains__, path.parents):
        first, *rest = path.relative_to(root).parts
        if first == "derivatives":
            first, *rest = rest[1:] or rest
        if (first in _ASIDE and rest) or (not rest and _TOP_FILES.fullmatch(first)):
            is_top_json = not rest and suffix_of(path) == ".json"
            return not (first.startswith("sub-") or (is_top_json and is_of_known_format(path)))
    return False


def _is_readable(file: Path, name: _Name) -> bool:
    is_usual = suffix_of(file) in recording_suffixes() and name.kind not in _BARE_SIGNALS
    return is_usual or is_of_known_format(file)


def _places(data: Mapping[Path, _Name], by_session: set[Path]) -> dict[Path, list[Place]]:
    values: dict[object, set[str]] = defaultdict(set)
    for name in data.values():
        for key in filter(name.entities.__contains__, _SEPARATE):
            values[name.session, key].add(name.entities[key])
    listed, rivals = cache(_listed), _rival_scorings(data, by_session)
    places, unlisted = {}, set()
    for file, name in data.items():
        root, subject, session = name.session
        labels = {"subject": subject} | ({"visit": f"ses-{session}"} if session else {})
        labels |= _labels(name, (key for key in _SEPARATE if len(values[name.session, key]) > 1))
        people = listed(root / "participants.tsv", "participant_id")
        visits = listed(root / subject / f"{subject}_sessions.tsv", "session_id")
        if people and subject not in people:
            unlisted.add(subject)
        known = {**people.get(subject, {}), **visits.get(labels.get("visit", ""), {})}
        if root in by_session:
            scorings = rivals.get(name.recording, {})
            own = [scorings[file]] if file in scorings else _sharing(name, scorings)
            places[file] = [
                Place(root, "_".join(row.values()), {**row, **known, **row}, one_origin=True)
                for row in [labels | each for each in own] or [labels]
            ]
        else:
            places[file] = [Place(file.absolute().parent, stem_of(file), known)]
    if unlisted:
        warn(
            f"participants.tsv has no row for {list_some(sorted(unlisted))}.",
            kind="not_in_participants",
        )
    return places


def _rival_scorings(
    data: Mapping[Path, _Name], roots: set[Path]
) -> dict[object, dict[Path, _Labels]]:
    """Where tables of one recording have different stages, the entities that tell them apart."""
    tables: dict[object, list[Path]] = defaultdict(list)
    for file, name in data.items():
        if name.kind == "events" and name.root in roots:
            tables[name.recording].append(file)
    rivals: dict[object, dict[Path, _Labels]] = {}
    for recording, files in tables.items():
        staged = {file: stages for file in files if files[1:] and (stages := _stages(file))}
        keys = [k for k in _VIEWS if len({data[file].entities.get(k) for file in staged}) > 1]
        if keys and len(set(staged.values())) > 1:
            rivals[recording] = {file: _labels(data[file], keys) for file in staged}
    if rivals:
        warn(
            f"A recording with several scorings gets a row for each ({len(rivals)} in all). "
            "Keep one row of each recording for statistics.",
            kind="row_for_each_scoring",
        )
    return rivals


def _stages(file: Path) -> object:
    """A table's hypnogram, or None. One that needs options is like no other."""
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
    """Another file goes with the scoring that it is named like, or else with each."""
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
