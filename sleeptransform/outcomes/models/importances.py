"""What a model rests on: how much worse it predicts held-out people when columns are shuffled."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special
from sklearn.pipeline import Pipeline, make_pipeline

from sleeptransform.callers import as_a_search
from sleeptransform.errors import collect_problems
from sleeptransform.frames import recording_columns
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.outcomes.models.cross_validation import CrossValidation, output_of
from sleeptransform.outcomes.models.metrics import squared_error
from sleeptransform.outcomes.models.table import declared_features
from sleeptransform.standard.dictionary import extractor_of

_ROWS_AT_ONCE = 20_000
_SIZES = ["importance", "se", "ci_low", "ci_high"]


def importance_tables(
    folds: CrossValidation,
    fitted: list[Any],
    predicted: Floats,
    n_repeats: int,
    confidence: float,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The importances by column and by extractor, the largest first; empty without repeats."""
    if not n_repeats:
        return (
            _empty("column", ["direction", "extractor"]),
            _empty("extractor", ["n_columns", "top_column", "direction"]),
        )
    # Any problems were reported when the rows were first predicted.
    with collect_problems(), as_a_search():
        models = [_cut_after_extraction(model, folds.X) for model in fitted]
        shuffler = _Shuffler(folds, models, predicted, n_repeats, confidence, rng)
        names = dict.fromkeys(name for model in models for name in model.table)
        by_column = shuffler.importances({name: [name] for name in names})
        by_column["extractor"] = _extractors(by_column.index, folds)
        by_column = by_column.sort_values("importance", ascending=False).rename_axis("column")
        return by_column, _by_extractor(by_column, shuffler)


def _empty(index: str, columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(columns=[*_SIZES, *columns], dtype=float).rename_axis(index)


def _extractors(columns: pd.Index, folds: CrossValidation) -> list[str]:
    """Each column's extractor. A covariate, or a column of no extractor, stands for itself."""
    listed = declared_features([folds.fitted_steps, folds.model])
    own = {feature.name: extractor for extractor, feature in listed}
    names = []
    for column in map(str, columns):
        feature = column.rpartition("__")[2]  # A FeatureUnion puts its own name before it.
        extractor = own.get(feature) or extractor_of(feature)
        names.append(extractor if extractor and column not in folds.covariates else column)
    return names


def _by_extractor(by_column: pd.DataFrame, shuffler: "_Shuffler") -> pd.DataFrame:
    columns = {name: rows.index.tolist() for name, rows in by_column.groupby("extractor")}
    table = by_column.reset_index(names="top_column").drop_duplicates("extractor")
    table = table.set_index("extractor")
    table["n_columns"] = [len(columns[name]) for name in table.index]
    if several := {name: own for name, own in columns.items() if len(own) > 1}:
        table.loc[list(several), _SIZES] = shuffler.importances(several)[_SIZES]
    table = table[[*_SIZES, "n_columns", "top_column", "direction"]]
    return table.sort_values("importance", ascending=False)


class _FeatureModel(NamedTuple):
    """One fold's fitted model, as its table of features for all rows and the steps after that."""

    table: pd.DataFrame
    rest: Any
    takes_arrays: bool = False


def _cut_after_extraction(model: Any, X: pd.DataFrame) -> _FeatureModel:
    """Run the model's steps until no recording is left, so that single features can be shuffled."""
    if not recording_columns(X):
        return _FeatureModel(X, model)
    steps, data = list(_steps_of(model)), X
    for n_done, step in enumerate(steps[:-1], 1):
        data = step.transform(data)
        table = pd.DataFrame(data.toarray() if sparse.issparse(data) else data)
        if recording_columns(table):
            continue
        takes_arrays = not isinstance(data, pd.DataFrame)
        if takes_arrays:
            table.columns = _names_out(step, table.shape[1])
        return _FeatureModel(table, make_pipeline(*steps[n_done:]), takes_arrays)
    return _FeatureModel(X, model)


def _steps_of(model: Any) -> Iterator[Any]:
    """The fitted steps in order, out of any searches and nested Pipelines."""
    model = getattr(model, "best_estimator_", model)
    if isinstance(model, Pipeline):
        for _, step in model.steps:
            yield from _steps_of(step)
    elif model not in (None, "passthrough"):
        yield model


def _names_out(step: Any, n_columns: int) -> list[str]:
    try:
        return list(step.get_feature_names_out())
    except (AttributeError, ValueError):
        return [f"x{at}" for at in range(n_columns)]


class _Shuffler(NamedTuple):
    """Gives held-out rows the values of random other rows in some columns, and predicts again."""

    folds: CrossValidation
    models: list[_FeatureModel]
    predicted: Floats
    n_repeats: int
    confidence: float
    rng: np.random.Generator

    def importances(self, sets: dict[Any, list[Any]]) -> pd.DataFrame:
        """A row for each set of columns, which are shuffled together."""
        columns, true = list(sets.values()), self.folds.true
        added_error = np.zeros((len(sets), len(true)))
        along, moved = np.zeros((2, len(sets)))
        for model, (_, test) in zip(self.models, self.folds.splits, strict=True):
            before = self.predicted[test]
            # Many shuffled copies go through one prediction, which is far faster than one each.
            n_batches = min(len(sets) * test.size // _ROWS_AT_ONCE + 1, len(sets))
            for batch in np.array_split(np.arange(len(sets)), n_batches):
                shape = self.n_repeats, test.size
                donors = np.array([self.rng.integers(len(true), size=shape) for _ in batch])
                after = self._predicted(model, test, [columns[at] for at in batch], donors)
                errors = squared_error(true[test], after).mean(axis=1)
                added_error[np.ix_(batch, test)] = errors - squared_error(true[test], before)
                for at, rows, shift in zip(batch, donors, (after - before)[..., -1], strict=True):
                    along[at] += np.sum(_rises(model.table, columns[at][0], test, rows) * shift)
                    moved[at] += np.sum(np.abs(shift).round(12))
        table = self._with_spread(added_error).set_axis(pd.Index(list(sets), tupleize_cols=False))
        has_direction = true.shape[1] <= 2  # Three classes or more have no order.
        table["direction"] = np.clip(ratio(along, moved), -1, 1) if has_direction else np.nan
        return table

    def _predicted(
        self, model: _FeatureModel, test: Indices, sets: list[list[Any]], donors: Indices
    ) -> Floats:
        """Predictions as sets x repeats x test rows x outputs, with each set taken from donors."""
        unshuffled = np.broadcast_to(test, donors.shape)
        copies = dict(model.table.iloc[unshuffled.ravel()].reset_index(drop=True).items())
        for at, names in enumerate(sets):
            rows = unshuffled.copy()
            rows[at] = donors[at]
            for name in copies.keys() & names:
                copies[name] = model.table[name].array.take(rows.ravel())
        table = pd.DataFrame(copies)
        X = table.to_numpy() if model.takes_arrays else table
        return output_of(model.rest, X, self.folds.classes).reshape(*donors.shape, -1)

    def _with_spread(self, added_error: Floats) -> pd.DataFrame:
        """The added error as a share of the outcome's variance, with its error over people."""
        true, person = self.folds.true, self.folds.person
        variance = np.bincount(person, squared_error(true, true.mean(axis=0)))
        lost = np.array([np.bincount(person, each) for each in added_error])
        share, n_people = lost.sum(axis=1) / variance.sum(), variance.size
        # The usual standard error of a ratio of two sums.
        deviations = lost - share[:, None] * variance
        se = deviations.std(axis=1, ddof=1) * np.sqrt(n_people) / variance.sum()
        reach = special.stdtrit(n_people - 1, (1 + self.confidence) / 2) * se
        return pd.DataFrame(np.c_[share, se, share - reach, share + reach], columns=_SIZES)


def _rises(table: pd.DataFrame, name: Any, rows: Indices, donors: Indices) -> Floats:
    """1 where the donor's value is higher than the row's own, -1 if lower, 0 if equal or missing.

    It is NaN for a column of categories, which has no higher and lower.
    """
    if name not in table:
        return np.zeros(donors.shape)
    column = table[name].infer_objects()
    if not pd.api.types.is_numeric_dtype(column):
        return np.full(donors.shape, np.nan)
    values = column.to_numpy(float, na_value=np.nan)
    return np.nan_to_num(np.sign(values[donors] - values[rows]))
