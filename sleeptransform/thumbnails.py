"""Small SVG pictures with which recordings show themselves in a notebook.

They are written by hand, so that showing a value does not import matplotlib.
"""

from collections.abc import Sequence
from html import escape

import numpy as np

from sleeptransform.numerics.types import Floats

_WIDTH, _HEIGHT, _MARGIN = 600, 80, 8
_LABEL_WIDTH = 90
_LONGEST_LABEL = 14
_COLOUR = "#0072b2"


def curve(title: str, values: Floats) -> str:
    """The range of the values in each column of pixels. Missing time stays blank."""
    firsts = np.linspace(0, values.size, min(values.size, _WIDTH), endpoint=False).astype(np.intp)
    lows, highs = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    seen = np.flatnonzero(~np.isnan(lows))
    if seen.size == 0:
        return _picture(title, [], {})
    lowest, highest = lows[seen].min(), highs[seen].max()
    scale, width = _HEIGHT / (highest - lowest or 1), _WIDTH / firsts.size
    boxes = [
        _box(at * width, (highest - highs[at]) * scale, width, (highs[at] - lows[at]) * scale)
        for at in seen
    ]
    return _picture(title, boxes, {f"{highest:.4g}": 0, f"{lowest:.4g}": _HEIGHT})


def bars(title: str, names: Sequence[str], rows: Floats, begins: Floats, ends: Floats) -> str:
    """A row of bars for each name. ``begins`` and ``ends`` are shares of the width, from 0 to 1."""
    height = _HEIGHT / max(len(names), 1)
    lefts, rights = np.rint(begins * _WIDTH), np.rint(ends * _WIDTH)
    # Bars that fall on the same pixels are drawn once, which keeps a long recording small.
    distinct = np.unique(np.column_stack([rows, lefts, rights]), axis=0)
    boxes = [_box(left, row * height, right - left, 0.8 * height) for row, left, right in distinct]
    return _picture(title, boxes, {name: (at + 0.4) * height for at, name in enumerate(names)})


def _box(left: float, top: float, width: float, height: float) -> str:
    width, height = max(width, 1), max(height, 1)
    return f"M{left:.1f} {top:.1f}h{width:.1f}v{height:.1f}h-{width:.1f}z"


def _picture(title: str, boxes: Sequence[str], labels: dict[str, float]) -> str:
    texts = [
        f'<text x="-6" y="{top + 4:.0f}" text-anchor="end">{escape(text[:_LONGEST_LABEL])}</text>'
        for text, top in labels.items()
    ]
    width, height = _LABEL_WIDTH + _WIDTH, _HEIGHT + 2 * _MARGIN
    return (
        f"<div><code>{escape(title)}</code><br>"
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" style="max-width:100%" '
        f'viewBox="-{_LABEL_WIDTH} -{_MARGIN} {width} {height}" font-size="11" '
        f'fill="currentColor"><path fill="{_COLOUR}" d="{"".join(boxes)}"/>{"".join(texts)}'
        "</svg></div>"
    )
