"""The time in bed that belongs to a main sleep. Latency and efficiency are measured from it."""

from sleeptransform.features.wearable.sleep.nights import Night, observed_nights
from sleeptransform.numerics.runs import true_runs
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.stages import UNSCORED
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
        firsts, stops = true_runs(stages.codes != UNSCORED)
        listed = map(Span, firsts * stages.epoch_s, stops * stages.epoch_s)
        return _around_each([span.moved(stages, reference) for span in listed], sleeps)
    in_bed = Span(*stages.in_bed_s).moved(stages, reference)
    is_one_night = in_bed.end_s - in_bed.begin_s <= DAY_S and sum(map(in_bed.meets, sleeps)) == 1
    return _around_each([in_bed] if is_one_night else [], sleeps)


def _around_each(spans: list[Span], sleeps: list[Span]) -> list[Span | None]:
    """For each sleep, the spans that meet it, as one."""
    meeting = [list(filter(sleep.meets, spans)) for sleep in sleeps]
    return [around(each) if each else None for each in meeting]


def listed_nights(cells: Cells, reference: Cell, day_start_h: float) -> list[Span]:
    """The time in bed of each night, if ``hypnogram`` is a device's list of sleeps."""
    stages = cells.get("hypnogram")
    if not isinstance(stages, Hypnogram) or not stages.lists_sleeps or stages.start is None:
        return []
    nights = observed_nights(stages, day_start_h)
    sleeps = [main_sleep_of(night, stages).moved(stages, reference) for night in nights]
    return [span for span in from_stages(cells, reference, sleeps) if span]


def with_lights_at(stages: Hypnogram, in_bed: Span, reference: Cell) -> Hypnogram:
    """The stages, with lights off and on at the ends of a span of ``reference``."""
    own = in_bed.moved(reference, stages)
    if not own.meets(Span(0, stages.duration_s)):
        return stages
    return stages.with_lights(max(own.begin_s, 0), min(own.end_s, stages.duration_s))
