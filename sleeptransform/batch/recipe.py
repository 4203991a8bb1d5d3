"""The choices behind the standard feature table."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from sklearn.base import clone

from sleeptransform.base import Extractor
from sleeptransform.errors import ParameterError
from sleeptransform.features.hypnogram.macro_architecture import MacroArchitecture
from sleeptransform.io.vocabulary import key_of
from sleeptransform.parameters import COUNT, list_of, one_of
from sleeptransform.standard.dictionary import standard_extractors

ACTIVITY_ALGORITHMS = ("cole_kripke", "sadeh", "oakley", "scripps")
_RHYTHMS = ("cosinor", "ssa", "phase_angle", "rest_activity")
_RULES = {
    "smooth": one_of("described", "supplement").or_none(),
    "cycle_rules": one_of("feinberg", "rem_end", "stretches").or_none(),
    "cycles": list_of(COUNT, empty=True),
    "labeller": one_of(*ACTIVITY_ALGORITHMS, "angle", "heart_rate", "diary").or_none(),
    "non_wear": one_of("auto", "mask", "keep"),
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

    @classmethod
    def of(cls, settings: dict[str, Any]) -> Self:
        """Check a caller's keyword arguments."""
        known = [field.name for field in fields(cls)]
        if unknown := settings.keys() - known:
            raise ParameterError(f"There is no setting {min(unknown)!r}. Choose from {known}.")
        recipe = cls(**settings)
        for name, rule in _RULES.items():
            rule.check(name, getattr(recipe, name))
        recipe.extractors()
        return recipe

    def extractors(self) -> list[tuple[str, Extractor]]:
        """The chosen extractors in column order. The rhythms come again for heart rate."""
        everything = standard_extractors()
        settings: dict[str, dict[str, Any]] = {
            "macro": {"convention": self.convention},
            "markov": {"convention": "hypnofunk" if self.convention == "hypnofunk" else "default"},
            "hypoxic_burden": {"method": self.hb_method, "denominator": self.denominator},
            "whi": {"fill_below": self.whi_fill_below},
            "oximetry": {"denominator": self.denominator},
            "sri": {"min_days": self.min_days, "min_hours_per_day": self.min_hours_per_day},
        }
        for name, parameters in settings.items():
            everything[name].set_params(**parameters).get_feature_names_out()
        chosen = [(name, everything[name]) for name in self._chosen(everything)]
        return chosen + [
            (name, clone(each).set_params(column="heart_rate", prefix="hr"))
            for name, each in chosen
            if name in _RHYTHMS
        ]

    def cycle_extractor(self) -> Extractor:
        return MacroArchitecture(self.convention, max_wake_epochs=None)

    def _chosen(self, everything: dict[str, Extractor]) -> list[str]:
        if self.features is None:
            return list(everything)
        keys = {
            name: (key_of(name), key_of(type(each).__name__)) for name, each in everything.items()
        }
        wanted = [self.features] if isinstance(self.features, str) else self.features
        for feature in wanted:
            if not any(key_of(feature) in pair for pair in keys.values()):
                raise ParameterError(
                    f"There are no features {feature!r}. Choose from {', '.join(keys)}."
                )
        return [name for name, pair in keys.items() if set(pair) & set(map(key_of, wanted))]
