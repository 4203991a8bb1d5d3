"""What the readers of JSON scorings share."""

import json
from typing import Any

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File


def json_tree(file: File) -> Any:
    try:
        return json.loads(file.text)
    except (ValueError, RecursionError) as error:
        raise DataError(f"The JSON is damaged ({error}). Export or copy it again.") from None
