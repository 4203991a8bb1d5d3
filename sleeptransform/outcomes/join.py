"""Moved to sleeptransform.io.tables.join."""

from sleeptransform.io.tables.join import join_clinical as join_clinical
