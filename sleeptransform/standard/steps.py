"""The steps that come before the standard table's extractors."""

from collections.abc import Callable, Sequence
from typing import Any

import sleeptransform
from sleeptransform import composing
from sleeptransform.cycles.auto import AutoCycleDetector
from sleeptransform.cycles.detector import CycleDetector
from sleeptransform.filters.chains import make_smoother
from sleeptransform.labellers.auto import AutoSleepLabeller
from sleeptransform.labellers.rest import MAX_STILL_MIN, RestSleepLabeller
from sleeptransform.parameters import Rule, one_of
from sleeptransform.preprocessing.acceleration_epochs import AccelerationEpochs
from sleeptransform.preprocessing.auto_non_wear import AutoNonWear
from sleeptransform.preprocessing.choi import MaskNonWear
from sleeptransform.preprocessing.crop_to_wear import CropToWear
from sleeptransform.preprocessing.enmo_as_activity import EnmoAsActivity
from sleeptransform.standard.settings import LABELLERS, NON_WEAR
from sleeptransform.standard.where_possible import WherePossible

# What "auto" is replaced by when one of its parameters is set. Of the rules for non-wear, only
# Choi's has parameters.
DEFAULT_STEPS: dict[str, Callable[[], Any]] = {
    "smoother": make_smoother,
    "cycle_detector": CycleDetector,
    "non_wear": MaskNonWear,
    "labeller": AutoSleepLabeller,
}
_STEP = Rule(
    lambda value: value is None or is_auto(value) or composing.TRANSFORMER.accepts(value),
    "a transformer, 'auto' or None",
)
_LABELLER_NAME = one_of("auto", *LABELLERS)
STEP_RULES = dict.fromkeys(DEFAULT_STEPS, _STEP) | {
    "non_wear": Rule(
        lambda value: NON_WEAR.accepts(value) or _STEP.accepts(value),
        f"a transformer, None or {NON_WEAR.description}",
    ),
    "labeller": Rule(
        lambda value: _LABELLER_NAME.accepts(value) or _STEP.accepts(value),
        f"a transformer, None or {_LABELLER_NAME.description}",
    ),
}
_WITH_OLD_RULES = ("choi", "mask_choi")  # Choi's for counts, and van Hees's for raw acceleration.


def is_auto(value: Any) -> bool:
    """Whether a parameter is "auto". It may also be an array or an estimator."""
    return isinstance(value, str) and value == "auto"


def preparing_steps(
    smoother: Any, cycle_detector: Any, non_wear: Any, labeller: Any
) -> list[tuple[str, Any]]:
    """The steps for these parameters of :class:`SleepFeatures`, in order."""
    labeller = _labelling_step(labeller, non_wear)
    steps = {
        "acceleration": AccelerationEpochs(
            rule="van_hees" if non_wear in _WITH_OLD_RULES else "auto"
        ),
        "wear": CropToWear(),
        "enmo": EnmoAsActivity(),
        "cycles": _cycle_step(cycle_detector, smoother),
        "non_wear": _non_wear_step(non_wear, labeller),
        "labeller": labeller,
    }
    return [(name, step) for name, step in steps.items() if step is not None]


def _cycle_step(detector: Any, smoother: Any) -> AutoCycleDetector | None:
    if detector is None:
        return None
    return AutoCycleDetector(
        None if is_auto(detector) else detector,
        smoother=make_smoother() if is_auto(smoother) else smoother,
        keep_marked=is_auto(detector),
    )


def _labelling_step(labeller: Any, non_wear: Any) -> AutoSleepLabeller | None:
    if isinstance(labeller, str):
        return labelling_step_named(labeller, non_wear)
    if labeller is None or isinstance(labeller, AutoSleepLabeller):
        return labeller
    return AutoSleepLabeller(labeller)


def labelling_step_named(name: str, non_wear: Any) -> AutoSleepLabeller:
    """The step for "auto" or for a labeller's name.

    The rest labeller can take long stillness for non-wear. It needs that only after Choi's rule.
    """
    has_old_rules = non_wear in _WITH_OLD_RULES
    labeller = None
    if not is_auto(name):
        named = LABELLERS[name]
        labeller = getattr(sleeptransform, named.class_name)(**named.parameters)
    if has_old_rules and isinstance(labeller, RestSleepLabeller):
        labeller.set_params(max_still_min=MAX_STILL_MIN, floor="fixed")
    if non_wear in (None, "keep"):
        return AutoSleepLabeller(labeller, keep_stillness=True)
    if has_old_rules:
        return AutoSleepLabeller(labeller, keep_stillness=False, floor="fixed")
    return AutoSleepLabeller(labeller)


def _non_wear_step(non_wear: Any, labelling: AutoSleepLabeller | None) -> AutoNonWear | None:
    if non_wear in (None, "keep"):
        return None
    if isinstance(non_wear, AutoNonWear):
        return non_wear
    if not isinstance(non_wear, str):
        return AutoNonWear(non_wear, own_labels="mask")
    keeps_own_labels = labelling is None or labelling.labeller is None
    trusts = non_wear in ("auto", "choi") and keeps_own_labels
    rule = "choi" if non_wear in _WITH_OLD_RULES else "off_wrist"
    return AutoNonWear(rule=rule, own_labels="trust" if trusts else "mask")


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
