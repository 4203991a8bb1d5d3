"""The steps that come before the standard table's extractors."""

from collections.abc import Sequence
from typing import Any

from sleeptransform import composing
from sleeptransform.cycles.auto import AutoCycleDetector
from sleeptransform.filters.chains import make_smoother
from sleeptransform.labellers.auto import AutoSleepLabeller
from sleeptransform.preprocessing.acceleration_epochs import AccelerationEpochs
from sleeptransform.preprocessing.auto_non_wear import AutoNonWear
from sleeptransform.preprocessing.choi import MaskNonWear
from sleeptransform.preprocessing.crop_to_wear import CropToWear
from sleeptransform.preprocessing.enmo_as_activity import EnmoAsActivity
from sleeptransform.standard.where_possible import WherePossible


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def preparing_steps(
    smoother: Any, cycle_detector: Any, non_wear: Any, labeller: Any
) -> list[tuple[str, Any]]:
    """The steps for these parameters of :class:`SleepFeatures`, in order."""
    steps: list[tuple[str, Any]] = [
        ("acceleration", AccelerationEpochs()),
        ("wear", CropToWear()),
        ("enmo", EnmoAsActivity()),
    ]
    if cycle_detector is not None:
        cycles = AutoCycleDetector(
            None if is_auto(cycle_detector) else cycle_detector,
            smoother=make_smoother() if is_auto(smoother) else smoother,
            keep_marked=is_auto(cycle_detector),
        )
        steps.append(("cycles", cycles))
    keeps = non_wear is None or non_wear == "keep"
    if is_auto(labeller):
        labeller = AutoSleepLabeller(keep_stillness=keeps)
    elif labeller is not None and not isinstance(labeller, AutoSleepLabeller):
        labeller = AutoSleepLabeller(labeller)
    if isinstance(non_wear, AutoNonWear):
        steps.append(("non_wear", non_wear))
    elif not keeps:
        trusts = non_wear in ("auto", "choi") and (labeller is None or labeller.labeller is None)
        detector = None if isinstance(non_wear, str) else non_wear
        if non_wear in ("choi", "mask_choi"):
            detector = MaskNonWear()
        steps.append(("non_wear", AutoNonWear(detector, own_labels="trust" if trusts else "mask")))
    return steps if labeller is None else [*steps, ("labeller", labeller)]


def steps_for(
    steps: Sequence[tuple[str, WherePossible]], extractors: Sequence[tuple[str, WherePossible]]
) -> list[tuple[str, WherePossible]]:
    """Those steps whose output reaches an extractor; all, if one does not say what it reads."""
    if not all(composing.is_ours(each.estimator) for _, each in extractors):
        return list(steps)
    needed = {name for _, each in extractors for name in each.input_columns}
    kept = []
    for name, step in reversed(steps):
        if needed.intersection(step.output_columns):
            kept.append((name, step))
            needed.update(step.input_columns)
    return kept[::-1]
