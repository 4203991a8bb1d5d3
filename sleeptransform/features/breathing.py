"""Whether a list of events can be trusted to hold a night's apneas and hypopneas."""

from sleeptransform.recordings import Events
from sleeptransform.recordings.event_labels import (
    BREATHING,
    doubtful_labels,
    event_kind,
    warn_of_doubtful_labels,
)


def is_breathing_unread(events: Events) -> bool:
    """Name the labels that may be respiratory. True if a count of 0 would only be our ignorance."""
    warn_of_doubtful_labels(events)
    understood = set(BREATHING) & set(map(event_kind, events.distinct_labels))
    return not understood and bool(doubtful_labels(events))
