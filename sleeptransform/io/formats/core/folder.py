"""The files of exports among others, and one export's folder as one recording."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from sleeptransform.errors import DataError, collect_problems
from sleeptransform.io.formats.core.export import Owner, Parts, read_each
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import all_formats
from sleeptransform.io.options import ReadOptions, Recording


def find_exports(
    paths: Iterable[Path], opened: Callable[[Path], File]
) -> dict[Path, tuple[Parts, Owner]]:
    """The files that are part of an export. Names suggest it, and one file's head confirms it."""
    unclaimed = {path: (path.parent.name, path.name) for path in paths}
    claimed: dict[Path, tuple[Parts, Owner]] = {}
    for parts in filter(None, (each.parts for each in all_formats())):
        named = [path for path, names in unclaimed.items() if parts.layout.match(*names)]
        for owners in parts.layout.exports(named):
            if any(_is_of(parts, opened(path)) for path in owners):
                claimed |= {path: (parts, owner) for path, owner in owners.items()}
                for path in owners:
                    del unclaimed[path]
    return claimed


def _is_of(parts: Parts, file: File) -> bool:
    with collect_problems():
        try:
            return parts.recognises(file)
        except (DataError, OSError, MemoryError):
            return False  # Reading it will say why.


def read_folder(folder: Path, options: ReadOptions) -> Recording:
    """The one recording that an export has spread over a folder."""
    opened = partial(File, options=options)
    found = find_exports(sorted(folder.absolute().rglob("[!.]*.*")), opened)
    kinds = {parts for parts, _ in found.values()}
    if len(kinds) != 1:
        holds = "the exports of several devices" if kinds else "no device's export"
        raise DataError(f"This is a folder with {holds}. Give one file, or use read_cohort.")
    (parts,) = kinds
    paths = parts.layout.of_one_person(list(found), options.person)
    read = read_each(map(opened, paths), parts.of, parts.layout)
    return parts.join([part for each in read for part in each], options)
