"""Figures. Each function draws on ``ax``, or on a new figure, and returns the axes."""

from sleeptransform.plotting.course import plot_course
from sleeptransform.plotting.days import plot_actogram, plot_heart_rate, plot_rhythm
from sleeptransform.plotting.models import plot_calibration, plot_importances, plot_predictions
from sleeptransform.plotting.night import (
    plot_cycle_lengths,
    plot_filter_cascade,
    plot_hypnogram,
    plot_share_changed,
    plot_spo2_response,
    plot_transitions,
)
from sleeptransform.plotting.results import (
    plot_distribution,
    plot_effects,
    plot_paired,
    plot_search,
)
from sleeptransform.plotting.robustness import plot_reliability, plot_sensitivity

__all__ = [
    "plot_actogram",
    "plot_calibration",
    "plot_course",
    "plot_cycle_lengths",
    "plot_distribution",
    "plot_effects",
    "plot_filter_cascade",
    "plot_heart_rate",
    "plot_hypnogram",
    "plot_importances",
    "plot_paired",
    "plot_predictions",
    "plot_reliability",
    "plot_rhythm",
    "plot_search",
    "plot_sensitivity",
    "plot_share_changed",
    "plot_spo2_response",
    "plot_transitions",
]
