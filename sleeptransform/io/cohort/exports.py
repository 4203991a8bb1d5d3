"""The rows that devices' exports make: one for each person, however many files that takes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath

from sleeptransform.errors import DataError, collect_problems, list_some
from sleeptransform.io.cohort.grouping import Place, stem_of
from sleeptransform.io.cohort.listing import top_folder
from sleeptransform.io.formats.core.export import Layout, Owner, Parts, owner_names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.folder import find_exports
from sleeptransform.io.formats.core.format import all_formats
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.decoding import first_bytes


def export_places(
    files: Sequence[Path], entries: Sequence[Path], options: ReadOptions
) -> tuple[dict[Path, list[Place]], set[Path]]:
    """The places of the exports' files, and the other files of those exports."""
    given = {file.absolute(): file for file in files}
    found = find_exports(given)
    found |= _renamed_tables((path for path in given if path not in found), options)
    if not found:
        return {}, set()
    top = top_folder(entries)
    owners = [owner for _, owner in found.values()]
    # A folder above the one that the user gave may be their home, or anything.
    names = owner_names(owners, lambda root: root.is_relative_to(top))
    sizes = Counter(owner.key for owner in owners)
    places, everyone = {}, set()
    for (path, (parts, owner)), name in zip(found.items(), names, strict=True):
        root, shown = Path(owner.root), str(parts.layout.shown(path)) if owner.private else None
        is_alone = path.parent == top and sizes[owner.key] == 1 and not owner.private
        if people := _people(parts, path, options):
            everyone.update(people)
            chosen = [each for each in people if options.person in (None, each)]
            own = [Place(root, each, {"subject": each}, shown, person=each) for each in chosen]
        elif owner.person or is_alone:
            own = [Place(root, owner.person or stem_of(path), shown=shown)]
        else:
            stem = root.resolve().name if name == ".." else name
            own = [Place(root.parent, stem, shown=shown, is_folder=True)]
        places[given[path]] = own
    if everyone and options.person not in {None, *everyone}:
        raise DataError(
            f"There is no person {options.person!r}. Choose from {list_some(sorted(everyone))}."
        )
    others = _other_files((path for path in given if path not in found), found)
    return places, {given[path] for path in others}


def _renamed_tables(paths: Iterable[Path], options: ReadOptions) -> dict[Path, tuple[Parts, Owner]]:
    """The tables of several people that no longer have their maker's name."""
    kinds, found = [each.parts for each in all_formats() if each.parts], {}
    for path in paths:
        if path.suffix.lower() == ".csv":
            with suppress(DataError):
                head = first_bytes(path)
                for parts in (each for each in kinds if re.match(each.begins_with_people, head)):
                    if len(_people(parts, path, options)) > 1:
                        found[path] = parts, Owner(path.parent, "", "", "")
    return found


def _people(parts: Parts, path: Path, options: ReadOptions) -> list[str]:
    with collect_problems():
        try:
            return parts.people(File(path, options))
        except (DataError, OSError, MemoryError):
            return []  # Reading it will say why.


def _other_files(paths: Iterable[Path], found: Mapping[Path, tuple[Parts, Owner]]) -> list[Path]:
    exports: dict[PurePath, set[tuple[Layout, Owner]]] = defaultdict(set)
    for parts, owner in found.values():
        exports[owner.root].add((parts.layout, owner._replace(person="")))
    return [
        path
        for path in paths
        if any(
            layout.is_other(path, owner)
            for folder in path.parents
            for layout, owner in exports.get(folder, ())
        )
    ]
