"""Moved to sleeptransform.io.tables.assembly.wide."""

from sleeptransform.io.tables.assembly.wide import split_name as split_name
