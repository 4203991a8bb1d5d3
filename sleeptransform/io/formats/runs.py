"""Tables that hold several recordings, one after another."""

from sleeptransform.errors import DataError
from sleeptransform.io.options import Recording


class SeveralRecordings(DataError):
    """The file holds several recordings. ``parts`` has each under its name, for a cohort."""

    parts: dict[str, Recording]
