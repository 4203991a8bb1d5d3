"""The plain settings of ``extract``, and the estimator that they stand for."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Any, Self

from sleeptransform.base import Extractor, Step
from sleeptransform.cycles.detector import CycleDetector
from sleeptransform.errors import ParameterError
from sleeptransform.features.hypnogram.macro_architecture import MacroArchitecture
from sleeptransform.filters.chains import make_smoother
from sleeptransform.io.options import ReadOptions
from sleeptransform.labellers.activity import ActivitySleepLabeller
from sleeptransform.labellers.angle import AngleSleepLabeller
from sleeptransform.labellers.auto import AutoSleepLabeller
from sleeptransform.labellers.diary import DiarySleepLabeller
from sleeptransform.labellers.heart_rate import HeartRateSleepLabeller
from sleeptransform.labellers.rest import RestSleepLabeller
from sleeptransform.parameters import COUNT, list_of, one_of
from sleeptransform.recordings.days import DAY_START
from sleeptransform.standard.extractors import short_names_for, standard_extractors
from sleeptransform.standard.sleep_features import SleepFeatures

_LABELLERS: dict[str, Callable[[], Step]] = {
    **{
        name: partial(ActivitySleepLabeller, name)
        for name in ("cole_kripke", "sadeh", "oakley", "scripps", "sazonov")
    },
    "rest": RestSleepLabeller,
    "angle": partial(AngleSleepLabeller, sleep="inactivity"),
    "angle_period": partial(AngleSleepLabeller, sleep="period"),
    "heart_rate": HeartRateSleepLabeller,
    "rest_heart_rate": partial(RestSleepLabeller, column="heart_rate"),
    "diary": DiarySleepLabeller,
}
_RULES = {
    "smooth": one_of("described", "supplement").or_none(),
    "cycle_rules": one_of("feinberg", "rem_end", "stretches").or_none(),
    "cycles": list_of(COUNT, empty=True),
    "labeller": one_of(*_LABELLERS).or_none(),
    "non_wear": one_of("auto", "mask", "keep"),
    "day_start_h": DAY_START,
    "events_in_wake": one_of("drop", "keep"),
}


@dataclass(frozen=True)
class Recipe:
    """The settings of :func:`extract_features`, which describes them."""

    features: Sequence[str] | None = None
    convention: str = "default"
    smooth: str | None = None
    cycle_rules: str | None = None
    cycles: Sequence[int] = ()
    hb_method: str = "prominence"
    denominator: str = "sleep"
    whi_fill_below: float | None = None
    labeller: str | None = None
    non_wear: str = "auto"
    min_days: float = 5
    min_hours_per_day: float = 0
    day_start_h: float | str = "auto"
    events_in_wake: str = "drop"
    free_days: Sequence[str] = ("sat", "sun")

    @classmethod
    def of(cls, settings: dict[str, Any]) -> Self:
        """Check a caller's keyword arguments."""
        known = [field.name for field in fields(cls)]
        if unknown := settings.keys() - known:
            raise ParameterError(f"There is no setting {min(unknown)!r}. Choose from {known}.")
        recipe = cls(**settings)
        for name, rule in _RULES.items():
            rule.check(name, getattr(recipe, name))
        recipe.estimator()
        return recipe

    def estimator(self) -> SleepFeatures:
        """The standard table with these settings."""
        labeller = self._with_day_start(_LABELLERS[self.labeller]()) if self.labeller else None
        return SleepFeatures(
            self._extractors(),
            smoother=make_smoother(self.smooth) if self.smooth else None,
            cycle_detector=CycleDetector(self.cycle_rules) if self.cycle_rules else "auto",
            non_wear=self.non_wear,
            labeller=AutoSleepLabeller(
                labeller, day_start_h=self.day_start_h, keep_stillness=self.non_wear == "keep"
            ),
        )

    def _extractors(self) -> list[Extractor]:
        settings: dict[str, dict[str, Any]] = {
            "macro": {"convention": self.convention},
            "markov": {"convention": "hypnofunk" if self.convention == "hypnofunk" else "default"},
            "ahi": {"events_in_wake": self.events_in_wake},
            "hypoxic_burden": {"method": self.hb_method, "denominator": self.denominator},
            "whi": {"fill_below": self.whi_fill_below},
            "oximetry": {"denominator": self.denominator},
            "sri": {"min_days": self.min_days, "min_hours_per_day": self.min_hours_per_day},
            "social_jet_lag": {"free_days": self.free_days},
        }
        given = [self.features] if isinstance(self.features, str) else self.features
        wanted = {short for name in given or () for short in short_names_for(name)}
        chosen = []
        for name, extractor in standard_extractors():
            self._with_day_start(extractor).set_params(**settings.get(name, {}))._check_parameters()
            if given is None or name in wanted:
                chosen.append(extractor)
        return chosen + [
            MacroArchitecture(self.convention, max_wake_epochs=None, cycle=cycle)
            for cycle in dict.fromkeys(self.cycles)
        ]

    def settings_with(self, options: ReadOptions, **more: Any) -> dict[str, Any]:
        """What shaped the numbers. Paths are left out, since they may hold patients' names."""
        used = asdict(self) | asdict(options) | more
        return {name: value for name, value in used.items() if value not in (None, [], ())}

    def _with_day_start(self, estimator: Any) -> Any:
        if hasattr(estimator, "day_start_h"):
            estimator.set_params(day_start_h=self.day_start_h)
        return estimator
