"""A maker's table into which the rows of several people have been merged."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sleeptransform.io.formats.core.format import Share
from sleeptransform.io.formats.core.people import chosen_group, grouped, labels_of
from sleeptransform.io.formats.wearable.consumer.log import Log
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.table import Table


def shares_by(table: Table, position: int | None, read: Callable[[Table], Log]) -> list[Share]:
    """A share for each person in the column at this position, even if there is only one."""
    if position is None or not len(table.rows):
        return []

    def read_rows(rows: NDArray[np.intp], options: ReadOptions) -> Log:
        return read(table.select(rows).with_options(options))

    groups = grouped(table, [position])
    return [
        Share(labels, partial(read_rows, rows))
        for labels, rows in zip(labels_of(table, groups), groups.rows, strict=True)
    ]


def rows_of_one_person(table: Table, position: int | None) -> Table:
    """The table if it is one person's, or else the rows that the option ``person`` names."""
    if position is None or not len(table.rows):
        return table
    groups = grouped(table, [position])
    if len(groups.rows) == 1 and table.options.person is None:
        return table
    return table.select(groups.rows[chosen_group(table, groups)])
