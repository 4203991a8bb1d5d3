"""Many nights as flat arrays, so that NumPy handles a cohort in one pass."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleeptransform.errors import about, warn
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.numerics.windows import running_total
from sleeptransform.recordings.hypnogram import Hypnogram
from sleeptransform.recordings.stages import AS_MEASURED, N3, N_CODES, R, S, W, stage_set

_BATCH_EPOCHS = 500_000  # Keeps the working arrays in the processor's cache.
_AS_MEASURED = AS_MEASURED.tobytes().ljust(256, b"\0")
_LIGHTS_SLACK_S = 300
# The stages that stay apart from sleep which is only known to be light, or NREM, or sleep.
_TOLD_APART = {"light": stage_set(W, R, N3), "NREM": stage_set(W, R), None: stage_set(W)}


def batches(nights: Sequence[Hypnogram | None]) -> Iterator[tuple[list[int], list[Hypnogram]]]:
    """The nights that are present, with their positions, in groups of bounded size."""
    positions: list[int] = []
    batch: list[Hypnogram] = []
    n_epochs = 0
    for position, night in enumerate(nights):
        if night is not None:
            positions.append(position)
            batch.append(night)
            n_epochs += len(night._state[1])
        if n_epochs >= _BATCH_EPOCHS:
            yield positions, batch
            positions, batch, n_epochs = [], [], 0
    if batch:
        yield positions, batch


def warn_of_distant_lights(records: Sequence[object], nights: Sequence[Hypnogram | None]) -> None:
    """Say where lights times lie well outside the scoring, as only the scored span is measured."""
    for position, night in enumerate(nights):
        if night is None or night._state[3:5] == (None, None):
            continue
        beyond_s = max(-(night.lights_off_s or 0), (night.lights_on_s or 0) - night.duration_s)
        if beyond_s > _LIGHTS_SLACK_S:
            with about(records[position]):
                warn(
                    f"A lights time lies {beyond_s / 60:.0f} min outside the hypnogram, and only "
                    "the part inside is measured. Check the lights times.",
                    kind="lights_outside_hypnogram",
                )


def warn_of_long_nights(
    records: Sequence[object], nights: Sequence[Hypnogram | None], most_h: float
) -> None:
    """Say where the time in bed is so long that the lights times are likely to be missing."""
    most_s = most_h * 3600
    for position, night in enumerate(nights):
        if night is not None and len(night._state[1]) * night._state[2] > most_s:
            begin_s, end_s = night.in_bed_s
            if end_s - begin_s > most_s:
                with about(records[position]):
                    warn(
                        f"The time in bed comes to over {most_h:g} h, which lowers sleep "
                        "efficiency. If the scoring covers the day too, give the times of lights "
                        "off and on: for files in " + argument("table") + ", and for a Hypnogram "
                        "by its method with_lights.",
                        kind="long_time_in_bed",
                    )


class Epochs(NamedTuple):
    """The stage codes of several nights end to end: night i is ``offsets[i]:offsets[i + 1]``."""

    codes: NDArray[np.int8]
    offsets: Indices

    @classmethod
    def of(cls, nights: Sequence[Hypnogram]) -> Self:
        """A writable copy of the nights' epochs."""
        parts = [night._state[1] for night in nights]
        offsets = np.cumsum([0, *map(len, parts)])
        return cls(np.frombuffer(bytearray().join(parts), dtype=np.int8), offsets)

    def bout_edges(self) -> Indices:
        """The first epoch of each bout, then the number of epochs. No bout spans two nights."""
        begins = np.empty(self.codes.size + 1, dtype=bool)
        np.not_equal(self.codes[1:], self.codes[:-1], out=begins[1:-1])
        begins[self.offsets] = True
        return np.flatnonzero(begins)

    def night_of(self, epochs: Indices) -> Indices:
        return np.searchsorted(self.offsets, epochs, side="right") - 1

    def into(self, nights: Sequence[Hypnogram]) -> list[Hypnogram]:
        """The nights that these epochs were taken from, with their stages replaced."""
        codes, edges, build = self.codes.tobytes(), self.offsets.tolist(), Hypnogram._from_state
        return [
            build((night._state[0], codes[first:stop], *night._state[2:]))
            for night, first, stop in zip(nights, edges, edges[1:], strict=False)
        ]


class Stretches(NamedTuple):
    """Unbroken spans of some stages, in the order of night and time."""

    night: Indices
    start_s: Floats
    stop_s: Floats


class Bouts:
    """The bouts of several nights as extractors see them: N4 is N3, and MT is unscored.

    Each night is cut to a window, by default from lights off to lights on. An epoch that the
    window cuts counts with the part inside. Times are seconds from the hypnogram's start.
    """

    def __init__(self, nights: Sequence[Hypnogram], windows_s: ArrayLike | None = None) -> None:
        whole = Epochs.of(nights)
        self._nights = nights
        self.n_nights = len(nights)
        self.epoch_s = np.array([night._state[2] for night in nights])
        duration_s = np.diff(whole.offsets) * self.epoch_s
        if windows_s is None:
            windows_s = [night._state[3:5] for night in nights]
        windows = np.array(windows_s, dtype=float)  # None becomes NaN, which fmax and fmin skip.
        self.begin_s, self.end_s = np.fmax(windows[:, 0], 0), np.fmin(windows[:, 1], duration_s)

        first = np.floor(self.begin_s / self.epoch_s + 1e-9).astype(np.intp)
        stop = np.maximum(np.ceil(self.end_s / self.epoch_s - 1e-9).astype(np.intp), first + 1)
        codes = whole.codes.tobytes()
        if (stop - first).sum() < len(codes):
            cuts = ((whole.offsets[:-1] + edge).tolist() for edge in (first, stop))
            codes = b"".join([codes[begin:end] for begin, end in zip(*cuts, strict=True)])
        self.epochs = Epochs(
            np.frombuffer(codes.translate(_AS_MEASURED), dtype=np.int8),
            running_total(stop - first),
        )

        edges = self.epochs.bout_edges()
        self.offsets = np.searchsorted(edges, self.epochs.offsets)
        counts = np.diff(self.offsets)
        self.night = np.repeat(np.arange(self.n_nights), counts)
        self.stage = self.epochs.codes[edges[:-1]].astype(np.intp)
        self.n_epochs = np.diff(edges)
        epoch_s = np.repeat(self.epoch_s, counts)
        self.start_s = (edges[:-1] - np.repeat(self.epochs.offsets[:-1] - first, counts)) * epoch_s
        self.stop_s = self.start_s + self.n_epochs * epoch_s
        self.start_s[self.offsets[:-1]] = self.begin_s
        self.stop_s[self.offsets[1:] - 1] = self.end_s
        self.duration_s = self.stop_s - self.start_s

    @cached_property
    def group(self) -> Indices:
        """Each bout's place in a flattened table of night by stage."""
        return self.night * N_CODES + self.stage

    def total(self, weights: ArrayLike | None = None) -> Floats:
        """A value summed over the bouts, or their number, as a table of night by stage."""
        sums = np.bincount(self.group, weights, minlength=self.n_nights * N_CODES)
        return sums.reshape(-1, N_CODES).astype(float, copy=False)

    @cached_property
    def minutes(self) -> Floats:
        """Minutes, as a table of night by stage."""
        return self.total(self.duration_s) / 60

    @cached_property
    def told_apart(self) -> NDArray[np.bool_]:
        """Night by stage: whether the scoring shows all of that stage, as coarse ones may not."""
        table = np.ones((self.n_nights, N_CODES), dtype=bool)
        for night in np.flatnonzero(self.minutes[:, S]).tolist():
            table[night] = _TOLD_APART[self._nights[night].coarse_stage]
        return table

    def changes(self, into: NDArray[np.bool_] | None = None) -> Floats:
        """Changes of stage as a table of night by from by to; only those into marked bouts."""
        follows = np.ones(self.stage.size, dtype=bool) if into is None else into.copy()
        follows[self.offsets[:-1]] = False
        pairs = (self.group[:-1] * N_CODES + self.stage[1:])[follows[1:]]
        counts = np.bincount(pairs, minlength=self.n_nights * N_CODES**2)
        return counts.reshape(-1, N_CODES, N_CODES).astype(float)

    def stretches(self, stages: NDArray[np.bool_]) -> Stretches:
        """The unbroken spans of the stages in a ``stage_set``."""
        inside = stages[self.stage]
        joined = np.zeros(inside.size + 1, dtype=bool)
        joined[1:-1] = inside[1:] & inside[:-1]
        joined[self.offsets] = False
        first, last = np.flatnonzero(inside & ~joined[:-1]), np.flatnonzero(inside & ~joined[1:])
        return Stretches(self.night[first], self.start_s[first], self.stop_s[last])

    def first_start(self, stretches: Stretches, lasting_min: float = 0) -> Floats:
        """When each night's first stretch of at least this length starts; NaN without one."""
        night, start_s, stop_s = stretches
        if lasting_min:
            long = np.flatnonzero(stop_s - start_s >= lasting_min * 60 - 1e-6)
            night, start_s = night[long], start_s[long]
        return self._at_first(night, start_s)

    def last_stop(self, stretches: Stretches) -> Floats:
        """When each night's last stretch ends; NaN without one."""
        return self._at_first(stretches.night[::-1], stretches.stop_s[::-1])

    def _at_first(self, night: Indices, values: Floats) -> Floats:
        leading = np.flatnonzero(np.diff(night, prepend=-1))
        result = np.full(self.n_nights, np.nan)
        result[night[leading]] = values[leading]
        return result
