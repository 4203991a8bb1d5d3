"""Moved to sleeptransform.io.tables.assembly.parts."""

from sleeptransform.io.tables.assembly.parts import KEYS as KEYS
