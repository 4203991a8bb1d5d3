"""From the plain settings of ``extract`` to the estimator that they stand for."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from sleeptransform.base import Extractor
from sleeptransform.cycles.detector import CycleDetector
from sleeptransform.errors import ParameterError
from sleeptransform.features.hypnogram.macro_architecture import MacroArchitecture
from sleeptransform.filters.chains import make_smoother
from sleeptransform.io.options import ReadOptions
from sleeptransform.labellers.auto import AutoSleepLabeller
from sleeptransform.parameters import EVERY, settings_of
from sleeptransform.standard.extractors import min_window_days, short_names_for, standard_extractors
from sleeptransform.standard.settings import Settings
from sleeptransform.standard.sleep_features import SleepFeatures
from sleeptransform.standard.steps import labelling_step_named


@dataclass(frozen=True)
class Recipe(Settings):
    """Settings that can make their :class:`SleepFeatures`."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """Check a caller's keyword arguments. A list of words may be one text with commas."""
        declared, checked = settings_of(cls), {}
        for name, value in settings.items():
            if name not in declared:
                raise ParameterError(f"There is no setting {name!r}. Choose from {list(declared)}.")
            if declared[name].form == "words" and isinstance(value, str):
                value = [word.strip() for word in value.split(",")]
            declared[name].rule.check(name, value)
            checked[name] = value
        if not isinstance(checked.get("smooth"), str):
            variant = checked.get("variant", declared["variant"].default)
            checked["smooth"] = variant if checked.get("smooth") else None
        recipe = cls(**checked)
        recipe.estimator()  # The estimators have further rules.
        return recipe

    def changed(self, **settings: Any) -> Self:
        """A checked copy with other values for some settings."""
        current = asdict(self)
        if "variant" in settings:
            current["smooth"] = bool(self.smooth)
        return self.of(current | settings)

    def for_windows_of(self, days: float) -> Self:
        """A copy without the features that need longer windows, unless they were asked for."""
        if self.features is not None:
            return self
        return replace(self, features=[name for name, n in min_window_days().items() if n <= days])

    def estimator(self) -> SleepFeatures:
        """The standard table with these settings."""
        return SleepFeatures(
            self._extractors(),
            smoother=make_smoother(self.smooth) if self.smooth else None,
            cycle_detector=CycleDetector(self.cycle_rules) if self.cycle_rules else "auto",
            non_wear=self.non_wear,
            labeller=self._labelling_step(),
        )

    def settings_with(self, options: ReadOptions, **more: Any) -> dict[str, Any]:
        """What shaped the numbers. Paths are left out, since they may hold patients' names."""
        used = asdict(self) | asdict(options) | more
        del used["variant"]  # If it was used, it is the value of smooth.
        return {name: value for name, value in used.items() if value not in (None, [], ())}

    def _labelling_step(self) -> AutoSleepLabeller:
        step = labelling_step_named(self.labeller or "auto", self.non_wear)
        if step.labeller is not None:
            self._configured(step.labeller)
        return self._configured(step)

    def _extractors(self) -> list[Extractor]:
        wanted = {short for name in self.features or () for short in short_names_for(name)}
        chosen = []
        for name, extractor in standard_extractors():
            self._configured(extractor, name)
            if self.features is None or name in wanted:
                chosen.append(extractor)
        return chosen + [
            MacroArchitecture(self.convention, max_wake_epochs=None, cycle=cycle)
            for cycle in dict.fromkeys(self.cycles)
        ]

    def _configured(self, estimator: Any, short_name: str | None = None) -> Any:
        """The estimator, with each parameter that a setting gives it."""
        changes = {
            parameter: value
            for target, parameter, value in self._changes
            if target == short_name or (target == EVERY and hasattr(estimator, parameter))
        }
        if changes:
            estimator.set_params(**changes)._check_parameters()
        return estimator

    @cached_property
    def _changes(self) -> list[tuple[str, str, Any]]:
        """For each setting that is not at its default: a short name, a parameter and its value."""
        changes = [
            (target, parameter, getattr(self, name))
            for name, declared in settings_of(self).items()
            if getattr(self, name) is not declared.default
            for target, parameter in declared.sets.items()
        ]
        if self.convention == "hypnofunk":  # seapipe has no transitions, and so no names for them.
            changes.append(("markov", "convention", "hypnofunk"))
        return changes
