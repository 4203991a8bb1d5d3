"""From the three axes of a raw accelerometer to epochs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.acceleration.epochs import RULES, USUAL_RANGE_G, to_epochs
from sleeptransform.acceleration.idle import idle_in_zeros
from sleeptransform.acceleration.pieces import pieces_of
from sleeptransform.acceleration.windows import survey
from sleeptransform.base import Inputs, Needed, Row, RowStep
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, warn
from sleeptransform.frames import as_frame, has
from sleeptransform.parallel import map_recordings
from sleeptransform.parameters import FLAG, TEXT, Rule, number, one_of
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.units import MILLI_G, G

_PER_G = {G: 1, MILLI_G: 1000, **dict.fromkeys(("m/s²", "m/s2", "m/s^2"), 9.80665)}
_LONGEST_STEP_S = 0.2  # Slower axes are means of samples, and have lost most of the movement.


@complete_docstring
class AccelerationEpochs(RowStep):
    """Turn raw acceleration into ``enmo`` (mg) and ``angle`` (degrees), in epochs of 5 s.

    ENMO is the mean acceleration beyond gravity, and measures how much the wearer moves. The angle
    is that of the z axis to the horizontal, and shows their posture. The axes are first calibrated
    against gravity, with the row's ``temperature`` if it has one. A third column, ``calibration``,
    says "succeeded", "failed" (with a warning) or "off". Time in which the device was not worn is
    missing. A row without axes keeps what it has in these three columns.

    Parameters
    ----------
    calibrate : bool, default=True
        Whether to correct each axis's gain and offset.
    mask_non_wear : bool, default=True
        Whether to blank non-wear, and the time in which an axis is stuck.
    rule : {"auto", "van_hees"}, default="auto"
        How that time is found. "van_hees" blanks every still hour, and each 15 min in which an axis
        is often at the end of its range. "auto" keeps a still spell inside a sleep, sees a table
        despite single spikes, and finds an axis that is stuck at any value. It also takes rows of
        ``0,0,0`` that follow stillness for the device's idle sleep.
    range_g : float, default=8
        The most that the sensor measures, in either direction.
    column : str, default="acc_x"
        The column of the x axis.
    y_column : str, default="acc_y"
        The column of the y axis.
    z_column : str, default="acc_z"
        The column of the z axis.
    output : str, default="enmo"
        The column to write ENMO to.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is all cores.

    See Also
    --------
    AngleSleepLabeller : Labels sleep from the angle.
    EnmoAsActivity : Lets ENMO stand in for counts.

    References
    ----------
    - van Hees VT et al. (2013). Separating movement and gravity components in an acceleration
      signal and implications for the assessment of human daily physical activity. PLoS ONE 8,
      e61691.
    - van Hees VT et al. (2014). Autocalibration of accelerometer data for free-living physical
      activity assessment using local gravity and temperature. J Appl Physiol 117, 738-744.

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
        "rule": one_of(*RULES),
    }
    _in_older_pickles: ClassVar[Mapping[str, Any]] = {"rule": "van_hees"}

    def __init__(
        self,
        *,
        calibrate: bool = True,
        mask_non_wear: bool = True,
        rule: str = "auto",
        range_g: float = USUAL_RANGE_G,
        column: str = "acc_x",
        y_column: str = "acc_y",
        z_column: str = "acc_z",
        output: str | None = "enmo",
        n_jobs: int | None = None,
    ) -> None:
        self.calibrate = calibrate
        self.mask_non_wear = mask_non_wear
        self.rule = rule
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

    def _inputs(self) -> Inputs:
        return {**dict.fromkeys(self._axes, Needed(Signal)), "temperature": Signal, "idle": Events}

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
        windows = survey(pieces_of(axes, per_g), step_s, self.range_g)
        idle = row.get("idle")
        if idle is None and self.rule == "auto" and (windows.share < 1)[:-1].any():
            idle = idle_in_zeros(axes, per_g)
        reduced = to_epochs(
            windows,
            pieces_of(axes, per_g),
            axes[0].start,
            temperature=row.get("temperature"),
            idle=idle,
            calibrated=self.calibrate,
            masked=self.mask_non_wear,
            rule=RULES[self.rule],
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
