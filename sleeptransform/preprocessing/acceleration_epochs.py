"""From the three axes of a raw accelerometer to epochs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.acceleration.epochs import USUAL_RANGE_G, to_epochs
from sleeptransform.acceleration.pieces import pieces_of
from sleeptransform.acceleration.windows import survey
from sleeptransform.base import Row, RowStep
from sleeptransform.errors import DataError, warn
from sleeptransform.frames import as_frame, has
from sleeptransform.parallel import map_recordings
from sleeptransform.parameters import FLAG, TEXT, Rule, number
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.units import MILLI_G, G

_PER_G = {G: 1, MILLI_G: 1000, **dict.fromkeys(("m/s²", "m/s2", "m/s^2"), 9.80665)}
_LONGEST_STEP_S = 0.2  # Slower axes are means of samples, and have lost most of the movement.


class AccelerationEpochs(RowStep):
    """Turn raw acceleration into ``enmo`` (mg) and ``angle`` (degrees) at 5 s.

    The axes are first calibrated against gravity (van Hees et al. 2014), with the row's
    ``temperature`` if it has one. A third column, ``calibration``, says "succeeded", "failed" (with
    a warning) or "off". Time in which the device was not worn is missing (van Hees et al. 2013).
    A row without axes keeps what it has in these columns.

    Parameters
    ----------
    calibrate : bool
        Whether to correct each axis's gain and offset.
    mask_non_wear : bool
        Whether to blank non-wear, and time in which the sensor is stuck at the end of its range.
    range_g : float
        The most that the sensor measures either way.
    column, y_column, z_column : str
        The columns of the x, y and z axes.
    output : str, optional
        The column for ENMO.
    n_jobs : int, optional
        Processes to use.

    Examples
    --------
    >>> x, y, z = (Signal([g] * 300, step_s=1 / 30, unit="g") for g in (0, 0.75, 1))
    >>> X = pd.DataFrame([{"acc_x": x, "acc_y": y, "acc_z": z}])
    >>> AccelerationEpochs(calibrate=False).transform(X)["enmo"].item().values
    array([250., 250.])
    """

    _default_output = "enmo"
    _rules: ClassVar[Mapping[str, Rule]] = {
        **dict.fromkeys(("calibrate", "mask_non_wear"), FLAG),
        **dict.fromkeys(("y_column", "z_column"), TEXT),
        "range_g": number(at_least=2),
    }

    def __init__(
        self,
        *,
        calibrate: bool = True,
        mask_non_wear: bool = True,
        range_g: float = USUAL_RANGE_G,
        column: str = "acc_x",
        y_column: str = "acc_y",
        z_column: str = "acc_z",
        output: str | None = "enmo",
        n_jobs: int | None = None,
    ) -> None:
        self.calibrate = calibrate
        self.mask_non_wear = mask_non_wear
        self.range_g = range_g
        self.column = column
        self.y_column = y_column
        self.z_column = z_column
        self.output = output
        self.n_jobs = n_jobs

    @property
    def output_columns(self) -> list[str]:
        return [self.output_column, "angle", "calibration"]

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        """Mark the rows that have the axes and no ENMO yet."""
        frame = as_frame(X, self.column)
        return has(frame, *self._axes) & ~has(frame, self.output_column)

    @property
    def _axes(self) -> list[str]:
        return [self.column, self.y_column, self.z_column]

    def _inputs(self) -> Mapping[str, type]:
        return {**dict.fromkeys((*self._axes, "temperature"), Signal), "idle": Events}

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        return self._axes

    def _columns(self, frame: pd.DataFrame) -> Mapping[str, Iterable[Any]]:
        # A clinical table can have a number under either name.
        unrelated = [
            name
            for name in frame.columns.intersection(["temperature", "idle"])
            if not any(isinstance(cell, Signal | Events) for cell in frame[name])
        ]
        rows = self._rows(frame.drop(columns=unrelated))
        reduced = list(map_recordings(self._reduce, rows, self.n_jobs))
        columns = {}
        for name, column in zip(("enmo", "angle", "calibration"), self.output_columns, strict=True):
            kept = frame[column] if column in frame.columns else [None] * len(frame)
            columns[column] = [new.get(name, old) for new, old in zip(reduced, kept, strict=True)]
        return columns

    def _reduce(self, row: Row) -> dict[str, Any]:
        axes: list[Signal] = [row[name] for name in self._axes if row[name] is not None]
        if len(axes) < len(self._axes):
            if axes:
                warn(
                    f"ENMO and the angle need all of {', '.join(self._axes)}, and one is empty.",
                    kind="axis_missing",
                )
            return {}
        per_g, is_known = _scale(axes)
        step_s = axes[0].step_s
        reduced = to_epochs(
            survey(pieces_of(axes, per_g), step_s, self.range_g),
            pieces_of(axes, per_g),
            axes[0].start,
            temperature=row.get("temperature"),
            idle=row.get("idle"),
            calibrated=self.calibrate,
            masked=self.mask_non_wear,
        )
        if not is_known:
            del reduced["enmo"]
        elif step_s > _LONGEST_STEP_S:
            warn(
                f"The axes are {step_s:g} s apart. If they are means, ENMO is too low.",
                kind="axes_too_slow",
            )
        return reduced


def _scale(axes: Sequence[Signal]) -> tuple[float, bool]:
    """What the axes read at 1 g, and whether that is sure enough for ENMO."""
    units = {axis.unit for axis in axes} - {None}
    if units:
        unit = str(units.pop())
        if units or unit not in _PER_G:
            raise DataError(
                f"The axes are in {[axis.unit for axis in axes]}. Give all three in g, mg or m/s²."
            )
        return _PER_G[unit], True
    lengths = [np.linalg.norm(piece.samples[:, ::7], axis=0) for piece in pieces_of(axes)]
    measured = np.concatenate([each[each > 0] for each in lengths])
    gravity = float(np.median(measured)) if measured.size else 1.0
    for unit, per_g in _PER_G.items():
        if 0.7 < gravity / per_g < 1.6:
            if unit != G:
                warn(
                    f"The axes have no unit. Gravity reads {gravity:.4g}, so it is {unit}.",
                    kind="axes_unit_guessed",
                )
            return per_g, True
    warn(
        f"The axes have no unit, and gravity reads {gravity:.4g}, so there is an angle but no "
        "ENMO. Give them in g, with gravity left in.",
        kind="axes_unit_unknown",
    )
    return gravity, False
