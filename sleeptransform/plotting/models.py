"""Figures of an outcome model: its predictions, its probabilities, and what it rests on."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.stats import binomtest

from sleeptransform.errors import DataError
from sleeptransform.messages import argument
from sleeptransform.outcomes.models.result import OutcomeEvaluation, probability_columns
from sleeptransform.parameters import one_of
from sleeptransform.plotting import style
from sleeptransform.plotting.labels import label_of, label_of_extractor
from sleeptransform.standard.dictionary import unit_of

_MOST_ROWS = 15
CLEAR_DIRECTION = 0.5  # A direction nearer to 0 than this is shown as unclear.
_DIRECTIONS = {
    "Higher value, higher prediction": ("^", style.RED),
    "Higher value, lower prediction": ("v", style.BLUE),
    "No clear direction": ("o", style.GREY),
}
_PEOPLE_A_BIN = 10


def plot_predictions(
    evaluation: OutcomeEvaluation, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the predictions for held-out people against the observed values.

    For classes, this is a table of counts. The title gives the main score with its interval.

    Parameters
    ----------
    evaluation : OutcomeEvaluation
        From :func:`~sleeptransform.evaluate_outcome`.
    label : str, default=None
        What to call the outcome on the axes. None uses its name.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_importances : What the model rests on.
    plot_calibration : Whether its probabilities can be trusted.

    Examples
    --------
    >>> from sleeptransform import evaluate_outcome, make_outcome_model
    >>> table = pd.DataFrame({"sri": range(60, 80), "mmse": [22, 25, 23, 26] * 5})
    >>> result = evaluate_outcome(make_outcome_model(), table, "mmse", groups=table.index)
    >>> plot_predictions(result).get_xlabel()
    'Observed MMSE'
    """
    ax, score = style.axes(ax, 4.4, 4.2), evaluation.scores.iloc[0]
    if score.name == "r2":
        _scatter(ax, evaluation.details)
    else:
        _counts(ax, evaluation.details)
    is_own_text = label is not None and unit_of(label) is None
    outcome = style.literal(label) if is_own_text else style.with_unit(label or evaluation.outcome)
    ax.set_title(_with_interval("R²" if score.name == "r2" else "ROC AUC", score), size="medium")
    ax.set(xlabel=f"Observed {outcome}", ylabel=f"Predicted {outcome}")
    return ax


def _with_interval(name: str, score: pd.Series) -> str:
    return f"{name} {score['score']:.2f} ({score['ci_low']:.2f} to {score['ci_high']:.2f})"


def _scatter(ax: Axes, details: pd.DataFrame) -> None:
    x, y = details["observed"], details["predicted"]
    ax.scatter(x, y, s=18, color=style.BLUE, alpha=0.7, linewidths=0)
    limits = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
    ax.plot(limits, limits, color=style.GREY, linewidth=0.8, linestyle="--")
    ax.set(xlim=limits, ylim=limits, aspect="equal")


def _counts(ax: Axes, details: pd.DataFrame) -> None:
    classes = sorted(details["observed"].unique())
    counts = pd.crosstab(details["predicted"], details["observed"]).reindex(classes, fill_value=0)
    ax.imshow(counts, cmap="Blues", vmin=0, vmax=2 * counts.max().max(), origin="lower")
    for (row, column), count in np.ndenumerate(counts.to_numpy()):
        ax.text(column, row, str(count), ha="center", va="center")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks(range(len(classes)), [style.literal(each) for each in classes])


def plot_importances(
    evaluation: OutcomeEvaluation, *, by: str = "extractor", ax: Axes | None = None
) -> Axes:
    """Draw what a model rests on: its 15 largest importances, each with its interval.

    A triangle points up if a higher value raises the prediction, and down if it lowers it. For an
    extractor, that is about its most important column, which is named on the right.

    Parameters
    ----------
    evaluation : OutcomeEvaluation
        From :func:`~sleeptransform.evaluate_outcome`.
    by : {"extractor", "column"}, default="extractor"
        Whether each row is all the columns of one extractor, or a single column.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    OutcomeEvaluation : The same numbers as tables.
    plot_predictions : How well the model predicts.

    Examples
    --------
    >>> from sleeptransform import evaluate_outcome, make_outcome_model
    >>> table = pd.DataFrame({"sri": range(60, 80), "mmse": np.arange(20) // 2 + 20})
    >>> result = evaluate_outcome(make_outcome_model(), table, "mmse", groups=table.index)
    >>> plot_importances(result, by="column").get_yticklabels()[0].get_text()
    'Sleep Regularity Index'
    """
    one_of("extractor", "column").check("by", by)
    table = evaluation.importances_by_column
    if by == "extractor":
        table = evaluation.importances_by_extractor
    if table is None or table.empty:
        raise DataError(
            "The evaluation has no table of importances. Evaluate again with "
            + argument("n_repeats", 3)
            + "."
        )
    rows = table.head(_MOST_ROWS)
    ax, places = style.axes(ax, 8, 1.5 + 0.26 * len(rows)), np.arange(len(rows))
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    direction = rows["direction"].to_numpy(float)
    up, down = direction >= CLEAR_DIRECTION, direction <= -CLEAR_DIRECTION
    keys = []
    for (text, (marker, colour)), own in zip(
        _DIRECTIONS.items(), (up, down, ~up & ~down), strict=True
    ):
        if own.any():
            ax.hlines(places[own], rows["ci_low"][own], rows["ci_high"][own], color=colour)
            ax.plot(rows["importance"][own], places[own], marker, color=colour)
            keys.append(Line2D([], [], color=colour, marker=marker, label=text))
    _label_rows(ax, rows)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel="Share of the variance lost when shuffled")
    style.legend_above(ax, keys, columns=1)
    return ax


def _label_rows(ax: Axes, rows: pd.DataFrame) -> None:
    """Name each row on the left. On the right, name an extractor's most important column."""
    top_columns = rows.get("top_column", rows.index)
    left, right = [], []
    for name, column in zip(rows.index, top_columns, strict=True):
        is_column = str(name) == str(column)
        left.append(style.literal(label_of(name) if is_column else label_of_extractor(name)))
        right.append("" if is_column else style.literal(label_of(column)))
    ax.set_yticks(range(len(rows)), left, size="small")
    if any(right):
        side = ax.secondary_yaxis("right")
        side.set_yticks(range(len(rows)), right, size="small", color=style.GREY)
        side.tick_params(length=0)
        side.spines["right"].set_visible(False)


def plot_calibration(evaluation: OutcomeEvaluation, *, ax: Axes | None = None) -> Axes:
    """Draw how often a class was observed against the probability that the model gave it.

    The held-out rows are put in 3 to 10 bins of equal size, by their probability. Points near the
    diagonal mean that the probabilities can be taken as they are. Each bar is Wilson's 95 %
    interval for the number of people in that bin. Of two classes, the last in sorted order is
    drawn. Of more classes, each is.

    Parameters
    ----------
    evaluation : OutcomeEvaluation
        From :func:`~sleeptransform.evaluate_outcome`, for an outcome of classes.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_predictions : The counts of right and wrong classes.

    Examples
    --------
    >>> from sleeptransform import evaluate_outcome, make_outcome_model
    >>> table = pd.DataFrame({"sri": range(60, 80), "group": ["ill"] * 10 + ["well"] * 10})
    >>> result = evaluate_outcome(make_outcome_model(), table, "group", groups=table.index)
    >>> plot_calibration(result).get_ylabel()
    'Observed share'
    """
    details = evaluation.details
    classes = np.unique(np.asarray(details["observed"]))
    columns = dict(zip(classes, probability_columns(classes), strict=True))
    if not set(columns.values()) <= set(details.columns):
        raise DataError(
            "Only a model of classes gives probabilities. Make it with "
            + argument("classify", True)
            + "."
        )
    if evaluation.model is not None and not hasattr(evaluation.model, "predict_proba"):
        raise DataError("This classifier gives no probabilities. Use one that has predict_proba.")
    ax = style.axes(ax, 4.4, 4.6)
    ax.plot([0, 1], [0, 1], color=style.GREY, linewidth=0.8, linestyle="--")
    for at, name in enumerate(classes[1:] if classes.size == 2 else classes):
        bins = _calibration(details[columns[name]], details["observed"] == name, details["person"])
        colour, marker = style.series(at)
        ax.vlines(bins["predicted"], bins["low"], bins["high"], color=colour, alpha=0.5)
        label = style.literal(f"{label_of(evaluation.outcome)}: {name}")
        ax.plot(bins["predicted"], bins["observed"], color=colour, marker=marker, label=label)
    score = ""
    if "brier" in evaluation.scores.index:
        score = "\n" + _with_interval("Brier score", evaluation.scores.loc["brier"])
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    ax.set(xlabel="Predicted probability" + score, ylabel="Observed share")
    style.legend_above(ax, columns=2)
    return ax


def _calibration(chance: pd.Series, happened: pd.Series, person: pd.Series) -> pd.DataFrame:
    """For each bin of rows, the mean probability, and the observed share with its interval."""
    n_bins = int(np.clip(person.nunique() // _PEOPLE_A_BIN, 3, 10))
    # Equal probabilities share a rank, and so a bin.
    bins = ((chance.rank() - 0.5) * n_bins // len(chance)).to_numpy()
    rows = []
    for inside in (bins == each for each in np.unique(bins)):
        share, n_people = happened[inside].mean(), person[inside].nunique()
        low, high = binomtest(round(share * n_people), n_people).proportion_ci(method="wilson")
        rows.append([chance[inside].mean(), share, low, high])
    return pd.DataFrame(rows, columns=["predicted", "observed", "low", "high"])
