"""The time in bed that belongs to a main sleep. Latency and efficiency are measured from it."""

import numpy as np

from sleeptransform.features.wearable.sleep.nights import Night, observed_nights
from sleeptransform.numerics.runs import true_runs
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.stages import LIGHT, N1, N2, N3, UNSCORED, R, S
from sleeptransform.standard.windows.window import Cells, Span, around


def main_sleep_of(night: Night, labels: Hypnogram) -> Span:
    return Span(night.epochs.start * labels.epoch_s, night.epochs.stop * labels.epoch_s)


def from_events(cells: Cells, reference: Cell, sleeps: list[Span]) -> list[Span | None]:
    """For each main sleep, the time in bed by the column ``in_bed``; None where it has none."""
    in_bed = cells.get("in_bed")
    if not isinstance(in_bed, Events):
        return [None] * len(sleeps)
    spans = map(Span, in_bed.onset_s, in_bed.onset_s + in_bed.duration_s)
    return _around_each([span.moved(in_bed, reference) for span in spans], sleeps)


def from_stages(cells: Cells, reference: Cell, sleeps: list[Span]) -> list[Span | None]:
    """For each main sleep, the time in bed that the column ``hypnogram`` shows, or else None.

    A device that lists sleeps shows it by the ends of each. One scored night shows it by its
    lights or its ends. Stages that run on through several days do not show it.
    """
    stages = cells.get("hypnogram")
    if not isinstance(stages, Hypnogram):
        return [None] * len(sleeps)
    if stages.lists_sleeps:
        return _around_each(listed_sleeps(stages, reference), sleeps)
    in_bed = _of_one_night(stages, reference)
    return _around_each([span for span in in_bed if sum(map(span.meets, sleeps)) == 1], sleeps)


def listed_sleeps(labels: Hypnogram, reference: Cell) -> list[Span]:
    """The sleeps that a device lists. None shows if the time between them was filled with wake."""
    firsts, stops = true_runs(labels.codes != UNSCORED)
    scored = map(Span, firsts * labels.epoch_s, stops * labels.epoch_s)
    return [span.moved(labels, reference) for span in scored if span.length_s <= DAY_S]


def _of_one_night(stages: Hypnogram, reference: Cell) -> list[Span]:
    """The time between the lights, unless it is too long for one night."""
    in_bed = Span(*stages.in_bed_s)
    return [in_bed.moved(stages, reference)] if in_bed.length_s <= DAY_S else []


def _around_each(spans: list[Span], sleeps: list[Span]) -> list[Span | None]:
    """For each sleep, the spans that meet it, as one."""
    meeting = [list(filter(sleep.meets, spans)) for sleep in sleeps]
    return [around(each) if each else None for each in meeting]


def of_staged_nights(cells: Cells, reference: Cell, day_start_h: float) -> list[Span]:
    """Each time in bed that the column ``hypnogram`` shows."""
    stages = cells.get("hypnogram")
    if not isinstance(stages, Hypnogram):
        return []
    if not stages.lists_sleeps or stages.start is None:
        return _of_one_night(stages, reference)
    nights = observed_nights(stages, day_start_h)
    sleeps = [main_sleep_of(night, stages).moved(stages, reference) for night in nights]
    return [span for span in from_stages(cells, reference, sleeps) if span]


def with_lights_at(stages: Hypnogram, in_bed: Span, reference: Cell) -> Hypnogram:
    """The stages, with lights off and on at the ends of a span of ``reference``."""
    own = in_bed.moved(reference, stages)
    if not own.meets(Span(0, stages.duration_s)):
        return stages
    lit = stages.with_lights(max(own.begin_s, 0), min(own.end_s, stages.duration_s))
    return _with_light_sleep_named(lit) if lit.lists_sleeps and not lit.coarse_stage else lit


def _with_light_sleep_named(night: Hypnogram) -> Hypnogram:
    """In a listed sleep that has deep sleep or REM, the other sleep is light.

    The whole list cannot say so if it also has sleeps without stages, such as naps.
    """
    in_bed = night.codes_at(night.offsets_s, in_bed=True)
    if not np.isin(in_bed, (N3, R)).any() or np.isin(in_bed, (N1, N2)).any():
        return night
    return night.with_codes(np.where(night.codes == S, LIGHT, night.codes))
