"""A small picture of every recording, kept beside the results so that it is drawn only once."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from sleeptransform.batch.journal import fingerprint
from sleeptransform.batch.recipe import Recipe
from sleeptransform.batch.running import read_prepared
from sleeptransform.errors import collect_problems
from sleeptransform.io.cohort.assembly import with_progress
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.cohort.workers import in_order
from sleeptransform.io.options import ReadOptions
from sleeptransform.report.sketches import Sketch, sketch_of
from sleeptransform.study.sources import is_row_of

_BATCH = 12


def sketches_of(
    sources: Sequence[Source], options: ReadOptions, recipe: Recipe, folder: Path, n_jobs: int
) -> dict[str, Sketch]:
    """By id. ``folder`` is a cache: what is not in it, or cannot be read, is drawn again."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = repr((options, recipe))
    files = {s.id: folder / f"{fingerprint(s, settings)}.json" for s in sources}
    for stale in set(folder.glob(f"{'?' * 64}.json")) - set(files.values()):
        stale.unlink()
    sketches: dict[str, Sketch] = {}
    waiting = []
    for source in sources:
        try:
            stored = json.loads(files[source.id].read_bytes())
            sketches |= {record: Sketch(*values) for record, values in stored.items()}
        except (OSError, ValueError, TypeError, AttributeError):
            waiting.append(source)
    batches = [waiting[at : at + _BATCH] for at in range(0, len(waiting), _BATCH)]
    drawn = in_order(partial(_drawn, options=options, recipe=recipe), batches, n_jobs)
    for batch, found in zip(batches, with_progress(drawn, len(batches), None), strict=True):
        sketches |= found
        for source in batch:
            own = {i: one for i, one in found.items() if i == source.id or is_row_of(i, source)}
            files[source.id].write_text(json.dumps(own))
    return sketches


def _drawn(sources: list[Source], options: ReadOptions, recipe: Recipe) -> dict[str, Sketch]:
    with collect_problems():  # The extraction has reported them.
        X = read_prepared(sources, options, recipe)[0]
        return {record: sketch_of(row) for record, row in X.iterrows()}
