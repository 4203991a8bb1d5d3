"""A small picture of every recording, kept beside the results so that it is drawn only once."""

import json
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from sleeptransform.batch.journal import fingerprint
from sleeptransform.batch.recipe import Recipe
from sleeptransform.batch.running import read_prepared
from sleeptransform.errors import SleepTransformError, collect_problems
from sleeptransform.io.cohort.assembly import with_progress
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.cohort.workers import in_order
from sleeptransform.io.options import ReadOptions
from sleeptransform.report.sketches import Sketch, sketch_of


def sketches_of(
    sources: Sequence[Source], options: ReadOptions, recipe: Recipe, folder: Path, n_jobs: int
) -> dict[str, Sketch]:
    """By id. ``folder`` is a cache: what is not in it, or cannot be read, is drawn again."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = repr((options, recipe))
    files = {s.id: folder.absolute() / f"{fingerprint(s, settings)}.json" for s in sources}
    for stale in set(folder.absolute().glob(f"{'?' * 64}.json")) - set(files.values()):
        stale.unlink()
    work = partial(_sketches, options=options, recipe=recipe)
    drawn = in_order(work, [(source, files[source.id]) for source in sources], n_jobs)
    return {i: one for own in with_progress(drawn, len(sources), None) for i, one in own.items()}


def _sketches(task: tuple[Source, Path], options: ReadOptions, recipe: Recipe) -> dict[str, Sketch]:
    source, file = task
    with suppress(OSError, ValueError, TypeError, AttributeError):
        return {record: Sketch(*stored) for record, stored in json.loads(file.read_bytes()).items()}
    sketches = {}
    # The extraction has reported whatever is wrong with it.
    with collect_problems(), suppress(SleepTransformError):
        X = read_prepared([source], options, recipe)[0]
        sketches = {record: sketch_of(row) for record, row in X.iterrows()}
    file.write_text(json.dumps(sketches))
    return sketches
