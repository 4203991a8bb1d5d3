"""The tables that a study is assembled from, and the settings that every step needs."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.frames import only_counts_rows
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.tables.assembly.flow import Flow
from sleeptransform.io.tables.keys import is_id_name, person_columns
from sleeptransform.io.tables.visits import Visits

KEYS = ["subject", "visit"]
RECORDING = "recording"
FEATURES = "the feature table"


@dataclass(frozen=True)
class Setup:
    """What the user said about a study, and what its assembly learns."""

    subject: Sequence[str]  # The columns of people that the user named.
    visits: Visits  # Learns the visits of each table.
    missing: Sequence[Any]
    options: ReadOptions
    flow: Flow
    is_feature: Callable[[str], bool]  # Whether a column's name is that of a sleep feature.
    of_recordings: Collection[str] = ()  # Other columns that the extraction writes.

    def people_columns(self, frame: pd.DataFrame) -> list[Any]:
        """The columns that may hold a table's people: those named, or else the likely ones."""
        return [name for name in self.subject if name in frame] or person_columns(frame)


@dataclass(eq=False)
class Part:
    """One table. The steps of the assembly fill in its last four fields."""

    where: str  # Its name in messages.
    frame: pd.DataFrame
    titles: Sequence[str] = ()  # The sheet's and the file's names, which may be a visit's.
    file: str = ""
    is_features: bool = False
    key: Any = None  # The column that says whose each row is.
    person: pd.Series | None = None  # Each row's person, as written.
    visit: pd.Series | None = None  # Each row's visit, as written.
    wide: dict[Any, tuple[str, str]] = field(default_factory=dict)  # MMSE_6m: ("MMSE", "6m")


def feature_parts(features: pd.DataFrame, setup: Setup) -> list[Part]:
    """The feature table with its ids in ``recording``. Rows without a person are a second part."""
    frame = without_index(features, "id")
    if RECORDING not in frame and "id" not in setup.subject:
        frame = frame.rename(columns={"id": RECORDING})
    is_named = frame[setup.people_columns(frame)].notna().any(axis=1)
    halves = frame[is_named], frame[~is_named].dropna(axis=1, how="all")
    return [Part(FEATURES, half, is_features=True) for half in halves if len(half)]


def without_index(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A frame with plain column names, and its index as a column called ``name`` if it has ids."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis(list(map(_joined_levels, frame.columns)), axis=1)
    frame, index = with_plain_names(frame), frame.index
    if index.names == [None] and not only_counts_rows(index):
        # Whole numbers beside a column of ids are what is left of a row counter.
        is_counter = pd.api.types.is_integer_dtype(index) and any(map(is_id_name, frame))
        frame = frame if is_counter else frame.rename_axis(name)
    # The copy joins the frame's blocks. pandas warns when a column is added to many small ones.
    frame = frame.copy().reset_index(drop=set(frame.index.names) <= {None, *frame.columns})
    frame.attrs = {}
    return with_plain_names(frame)


def _joined_levels(levels: tuple[Any, ...]) -> str:
    return " ".join(str(each) for each in levels if not str(each).startswith("Unnamed:")).strip()


def with_plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with each column's name as text on one line. Two of one name are refused."""
    frame = frame.rename(columns=lambda name: " ".join(str(name).split()))
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique().tolist()
        raise DataError(f"Several columns are named {repeated}. Rename them.")
    return frame
