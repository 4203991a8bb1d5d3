"""Moved to sleeptransform.io.tables.assembly.flow."""

from sleeptransform.io.tables.assembly.flow import EXTRACTION as EXTRACTION
from sleeptransform.io.tables.assembly.flow import FLOW_COLUMNS as FLOW_COLUMNS
from sleeptransform.io.tables.assembly.flow import LEFT_OUT as LEFT_OUT
from sleeptransform.io.tables.assembly.flow import MERGED as MERGED
from sleeptransform.io.tables.assembly.flow import MISSING as MISSING
from sleeptransform.io.tables.assembly.flow import READ as READ
from sleeptransform.io.tables.assembly.flow import SPELLINGS as SPELLINGS
from sleeptransform.io.tables.assembly.flow import Flow as Flow
