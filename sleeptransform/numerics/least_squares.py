"""Least squares for a few parameters with bounds, by the trust-region reflective method.

The method is that of Branch, Coleman and Li (1999), SIAM J Sci Comput 21, 1-23. The tolerances and
the rules for the region's radius are those of SciPy's ``least_squares`` with ``x_scale="jac"``. So
both take the same steps and find the same minimum, which a test checks. This one is several times
as fast, because it needs only the normal equations, and keeps its few numbers in plain lists.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyev

from sleeptransform.numerics.types import Floats

_TOLERANCE = 1e-8  # Of the fall in the cost, the length of a step, and the gradient.
_FIRST_MARGIN = 1e-10  # How far inside its bounds the search begins.
_FLAT = 1e-30  # Along an axis with this share of the greatest bend, the model has no minimum.

Bounds = Sequence[tuple[float, float]]


class Point(NamedTuple):
    """What the residuals r and their Jacobian J come to, at one choice of the parameters."""

    cost: float  # r'r / 2
    gradient: Floats  # J'r
    curvature: Floats  # J'J


def fit_within_bounds(
    point_at: Callable[[list[float]], Point], first: Sequence[float], bounds: Bounds, max_tries: int
) -> list[float] | None:
    """The parameters at a local minimum; None if ``max_tries`` calls of ``point_at`` find none.

    ``bounds`` has the lowest and the highest value of each parameter. Either may be infinite.

    Examples
    --------
    >>> def off_by(x):
    ...     residuals = np.array(x) - [1, 5]
    ...     return Point(residuals @ residuals / 2, residuals, np.eye(2))
    >>> np.round(fit_within_bounds(off_by, [2, 2], [(0, 3), (0, 3)], 50), 3)
    array([1., 3.])
    """
    inner = [(math.nextafter(low, high), math.nextafter(high, low)) for low, high in bounds]
    x = [_just_inside(value, *pair) for value, pair in zip(first, bounds, strict=True)]
    here = point_at(x)
    sizes = [size or 1.0 for size in _column_sizes(here)]  # The largest so far are kept.
    model = _Model(x, here, sizes, bounds)
    radius, damping = _length(x / model.units) or 1.0, 0.0
    for _ in range(max_tries - 1):
        if model.steepness < _TOLERANCE:
            return x
        step, damping = model.best_step(radius, damping)
        step, promised = model.kept_in_bounds(step, radius)
        move = (step * model.units).tolist()
        tried = [
            min(max(value + change, low), high)
            for value, change, (low, high) in zip(x, move, inner, strict=True)
        ]
        there = point_at(tried)
        fall = here.cost - there.cost
        share = fall / promised if promised > 0 else float(fall == promised == 0)
        is_level = fall < _TOLERANCE * here.cost and share > 0.25
        if is_level or math.hypot(*move) < _TOLERANCE * (_TOLERANCE + math.hypot(*x)):
            return tried if fall > 0 else x
        next_radius = _next_radius(radius, _length(step), share)
        radius, damping = next_radius, damping * radius / next_radius
        if fall > 0:
            x, here = tried, there
            sizes = list(map(max, sizes, _column_sizes(here)))
            model = _Model(x, here, sizes, bounds)
    return x if model.steepness < _TOLERANCE else None


def _column_sizes(point: Point) -> list[float]:
    """The length of each column of the Jacobian, which says how much its parameter matters."""
    return list(map(math.sqrt, point.curvature.diagonal().tolist()))


def _just_inside(value: float, low: float, high: float) -> float:
    value = min(max(value, low), high)
    margin = _FIRST_MARGIN * max(1, abs(value))
    return float(min(max(value, low + margin), high - margin))


def _length(vector: Floats) -> float:
    return math.hypot(*vector.tolist())


def _next_radius(radius: float, length: float, share: float) -> float:
    """Trust the model less if a step gave a small share of the promised fall. If a large, more."""
    if share < 0.25:
        return length / 4
    return 2 * radius if share > 0.75 and length > 0.95 * radius else radius


class _Model:
    """The quadratic that stands for the cost around ``x``.

    Its steps are in ``units``. A parameter's unit shrinks as it nears the bound that lies downhill.
    """

    def __init__(self, x: list[float], here: Point, sizes: list[float], bounds: Bounds) -> None:
        units, barriers = [], []
        self.steepness, self._bounds = 0.0, []
        for value, slope, size, (low, high) in zip(
            x, here.gradient.tolist(), sizes, bounds, strict=True
        ):
            room = value - low if slope > 0 else high - value
            if slope == 0 or room == math.inf:
                room, unit, barrier = 1.0, 1 / size, 0.0
            else:
                unit, barrier = math.sqrt(room) / math.sqrt(size), abs(slope) / size
            self.steepness = max(self.steepness, abs(slope) * room)
            self._bounds.append(((low - value) / unit, (high - value) / unit))
            units.append(unit)
            barriers.append(barrier)
        self.units = np.array(units)
        self._gradient = here.gradient * self.units
        self._curvature = here.curvature * self.units * self.units[:, None]
        for at, barrier in enumerate(barriers):
            self._curvature[at, at] += barrier
        # Along these axes, the model is one parabola each.
        bends, self._axes, _ = dsyev(self._curvature)
        self._bends = [max(bend, 0.0) for bend in bends.tolist()]
        self._slopes = self._gradient.dot(self._axes).tolist()

    def best_step(self, radius: float, damping: float) -> tuple[Floats, float]:
        """The step to the model's minimum within the radius, and the damping that gives it.

        The damping is found to 1 % by the iteration of Moré (1978), from the one that is given.
        """
        least, most = 0.0, math.hypot(*self._slopes) / radius
        if self._bends[0] > _FLAT * self._bends[-1]:
            step, length, shrinking = self._damped(0)
            if length <= radius:
                return self._axes.dot(step), 0.0
            least = (length - radius) / shrinking
        for _ in range(10):
            if damping == 0 or not least <= damping <= most:
                damping = max(most / 1000, math.sqrt(least * most))
            _, length, shrinking = self._damped(damping)
            if length < radius:
                most = damping
            change = (length - radius) / shrinking
            least = max(least, damping + change)
            damping += change * length / radius
            if abs(length - radius) < radius / 100:
                break
        step, length, _ = self._damped(damping)
        return self._axes.dot(step) * (radius / length), damping

    def _damped(self, damping: float) -> tuple[list[float], float, float]:
        """The step along each axis, its length, and how fast more damping shrinks that."""
        step, shrinking = [], 0.0
        for slope, bend in zip(self._slopes, self._bends, strict=True):
            along = -slope / (bend + damping)
            step.append(along)
            shrinking += along * along / (bend + damping)
        length = math.hypot(*step)
        return step, length, shrinking / length

    def kept_in_bounds(self, step: Floats, radius: float) -> tuple[Floats, float]:
        """The step to take, and the fall in the cost that the model promises for it.

        A step that leaves the bounds gives way to the best of three: a step straight downhill,
        itself cut short, and itself reflected at the bound.
        """
        origin = [0.0] * step.size
        reach = self._steps_to_bounds(origin, step)
        nearest = min(reach)
        if nearest >= 1:
            return step, self._fall(step)
        short = max(0.995, 1 - self.steepness)  # No step may end on a bound itself.

        downhill = -self._gradient
        to_bound, to_edge = min(self._steps_to_bounds(origin, downhill)), radius / _length(downhill)
        far = short * to_bound if to_bound < to_edge else to_edge
        steps = [self._lowest_on_line(np.array(origin), downhill, 0, far), short * nearest * step]

        corner, onward = nearest * step, np.where(np.equal(reach, nearest), -step, step)
        to_bound = min(self._steps_to_bounds(corner.tolist(), onward))
        to_edge = _steps_to_edge(corner, onward, radius)
        if min(to_bound, to_edge) > 0:
            near = (1 - short) * nearest / min(to_bound, to_edge)
            far = short * to_bound if to_bound <= to_edge else to_edge
            if near <= far:
                steps.append(self._lowest_on_line(corner, onward, near, far))
        falls = [self._fall(each) for each in steps]
        return steps[falls.index(max(falls))], max(falls)

    def _fall(self, step: Floats) -> float:
        return -float(step.dot(self._gradient) + step.dot(self._curvature.dot(step)) / 2)

    def _steps_to_bounds(self, start: list[float], step: Floats) -> list[float]:
        """For each parameter, how many such steps lead from the start to its bound."""
        return [
            ((high if change > 0 else low) - value) / change if change else math.inf
            for value, change, (low, high) in zip(start, step.tolist(), self._bounds, strict=True)
        ]

    def _lowest_on_line(self, start: Floats, step: Floats, near: float, far: float) -> Floats:
        """The model's lowest point between ``near`` and ``far`` such steps from the start."""
        bent = self._curvature.dot(step)
        slope, bend = float(self._gradient.dot(step) + start.dot(bent)), float(step.dot(bent))
        if bend > 0:
            return start + min(max(-slope / bend, near), far) * step
        return start + (far if slope < 0 else near) * step


def _steps_to_edge(start: Floats, step: Floats, radius: float) -> float:
    """How many such steps lead from a start within the radius to the radius."""
    squared, along = step.dot(step), start.dot(step)
    room = max(radius**2 - start.dot(start), 0)
    return float((math.sqrt(along**2 + squared * room) - along) / squared)
