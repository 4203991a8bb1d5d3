"""Reading a JSON file whole."""

import json
from typing import Any

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.text.decoding import check_size

_MAX_BYTES = 2**27  # As Python objects, JSON takes many times its size on disk.


def json_tree(file: File) -> Any:
    """The file's lists and dicts."""
    check_size(len(file.content), _MAX_BYTES)
    try:
        return json.loads(file.text)
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise DataError(
            f"The JSON is damaged or cut short{place}. Export it again.", kind="damaged_json"
        ) from None
