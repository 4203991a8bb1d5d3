"""Moved to sleeptransform.io.tables.assembly.merging."""

from sleeptransform.io.tables.assembly.merging import JOINED_BY as JOINED_BY
from sleeptransform.io.tables.assembly.merging import column_key as column_key
from sleeptransform.io.tables.assembly.merging import is_remark as is_remark
