"""Moved to io.tables.visits."""

from sleeptransform.io.tables.visits import Visits

Calendar = Visits.copy
