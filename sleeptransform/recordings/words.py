"""Text without the differences that do not change its meaning, for looking words up."""

import re
import unicodedata

_ACCENT = re.compile("[\u0300-\u036f]")
_LETTERS = str.maketrans({"œ": "oe", "æ": "ae", "ø": "o", "ł": "l", "ı": "i", "’": "'"})


def folded(text: str) -> str:
    """Text in lower case and without accents.

    Examples
    --------
    >>> folded("Micro-Éveil"), folded("Apnø"), folded("SpO₂")
    ('micro-eveil', 'apno', 'spo2')
    """
    if text.isascii():
        return text.lower()
    bare = _ACCENT.sub("", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", bare).translate(_LETTERS)
