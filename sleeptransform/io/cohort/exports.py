"""The rows that devices' exports and files of several people make: one for each person."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path, PurePath

from sleeptransform.errors import DataError, list_some
from sleeptransform.io.cohort.grouping import Place, stem_of
from sleeptransform.io.cohort.listing import top_folder
from sleeptransform.io.cohort.people import SharedFile, shared_files
from sleeptransform.io.formats.core.export import Layout, Owner, Parts, owner_names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.folder import find_exports
from sleeptransform.io.options import ReadOptions

_Exports = Mapping[Path, tuple[Parts, Owner]]


def export_places(
    files: Sequence[Path], entries: Sequence[Path], options: ReadOptions
) -> tuple[dict[Path, list[Place]], set[Path]]:
    """The places of the files that do not make a row each, and the exports' other files."""
    given = {file.absolute(): file for file in files}
    # A workbook is slow to open, so one that was just recognised is kept to find its people.
    opened = lru_cache(maxsize=4)(partial(File, options=options))
    exports = find_exports(given, opened)
    others = _other_files((path for path in given if path not in exports), exports)
    places = _places_of_exports(exports, entries) if exports else {}
    shared = {
        path: file
        for path, file in shared_files((p for p in given if p not in others), opened).items()
        if path in exports or len(file.people.shares) > 1
    }
    _check_person(options.person, shared.values())
    for path, file in shared.items():
        folder = Path(exports[path][1].root) if path in exports else path.parent
        places[path] = _places_of_people(file, folder, options.person)
    if shared:
        plain = [path for path in given if path not in places and path not in others]
        places = _beside_own_files(places, plain)
    return {given[path]: own for path, own in places.items()}, {given[path] for path in others}


def _places_of_exports(exports: _Exports, entries: Sequence[Path]) -> dict[Path, list[Place]]:
    top = top_folder(entries)
    owners = [owner for _, owner in exports.values()]
    # A folder above the one that the user gave may be their home, so it names no row.
    names = owner_names(owners, lambda root: root.is_relative_to(top))
    n_files = Counter(owner.key for owner in owners)
    places = {}
    for (path, (parts, owner)), name in zip(exports.items(), names, strict=True):
        root = Path(owner.root)
        shown = str(parts.layout.shown(path)) if owner.private else None
        is_alone = path.parent == top and n_files[owner.key] == 1 and not owner.private
        if owner.person or is_alone:
            place = Place(root, owner.person or stem_of(path), shown=shown)
        else:
            # Sleep/P01 and Steps/P01 are one person's folders.
            folder = Path(parts.layout.above_own_folders(root.parent))
            stem = root.resolve().name if name == ".." else name
            place = Place(folder, stem, shown=shown, is_folder=True)
        places[path] = [place]
    return places


def _places_of_people(file: SharedFile, folder: Path, person: str | None) -> list[Place]:
    return [
        Place(folder, record, share.labels, shared=file)
        for record, share in file.people.shares.items()
        if person in (None, record, share.labels.get("subject"))
    ]


def _check_person(person: str | None, files: Iterable[SharedFile]) -> None:
    shares = {record: share for file in files for record, share in file.people.shares.items()}
    subjects = {share.labels.get("subject", record) for record, share in shares.items()}
    if shares and person not in {None, *shares, *subjects}:
        raise DataError(
            f"There is no person {person!r}. Choose from {list_some(sorted(subjects))}.",
            kind="no_such_person",
        )


def _beside_own_files(
    places: Mapping[Path, list[Place]], plain: Iterable[Path]
) -> dict[Path, list[Place]]:
    """Put a person's share of a table in the row of the one file or export with that id.

    So a table of everyone's diaries joins watches/P01.AWD. Nothing is moved where several files
    or the tables of several folders have the id, as those are visits.
    """
    own_folders: dict[str, set[Path]] = defaultdict(set)
    table_folders: dict[str, set[Path]] = defaultdict(set)
    for path in plain:
        own_folders[stem_of(path)].add(path.parent)
    for place in (place for own in places.values() for place in own):
        (table_folders if place.shared else own_folders)[place.stem].add(place.folder)

    def moved(place: Place) -> Place:
        if place.shared and len(own_folders[place.stem]) == len(table_folders[place.stem]) == 1:
            (folder,) = own_folders[place.stem]
            if folder.is_relative_to(place.folder):
                return replace(place, folder=folder)
        return place

    return {path: list(map(moved, own)) for path, own in places.items()}


def _other_files(paths: Iterable[Path], exports: _Exports) -> set[Path]:
    """The files that came with an export and are not read, such as the maker's summaries."""
    layouts: dict[PurePath, set[Layout]] = defaultdict(set)
    for parts, owner in exports.values():
        layouts[owner.root].add(parts.layout)
    if not layouts:
        return set()
    return {
        path
        for path in paths
        if any(
            layout.is_other(path, folder)
            for folder in path.parents
            for layout in layouts.get(folder, ())
        )
    }
