"""Piecewise-linear curves with their own knots for each stochastic road."""

from functools import cached_property

import numpy as np

from charway.model.arrays import Floats, Ints


class Axis:
    """Increasing knots, a row a road."""

    def __init__(self, knots: Floats) -> None:
        self.knots = knots

    def locate(self, values: Floats) -> tuple[Ints, Floats]:
        """The interval of each value and its position in it: outside [0, 1] beyond the ends."""
        roads, size = self.knots.shape
        rows = np.arange(roads)
        scaled = np.clip(values / self.knots[:, -1], 0, 1) + 2 * rows
        found = np.searchsorted(self._in_one_row, scaled, side="right") - 1
        found = np.clip(found, rows * size, rows * size + size - 2)
        left = self.knots.take(found)
        return found - rows * size, (values - left) / (self.knots.take(found + 1) - left)

    def evaluate(self, curves: Floats, values: Floats) -> Floats:
        """Interpolate, and continue the end pieces in straight lines.

        `curves` is (runs, roads, knots) and `values` is (..., runs, roads).
        """
        index, position = self.locate(values)
        left, rise = _piece(curves, index)
        return left + position * rise

    def held(self, curves: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Interpolate, holding the end values beyond the ends; also the slope."""
        index, position = self.locate(values)
        width = self._widths[np.arange(len(self.knots)), index]
        left, rise = _piece(curves, index)
        inside = np.clip(position, 0, 1)
        return left + inside * rise, np.where(inside == position, rise / width, 0)

    @cached_property
    def _widths(self) -> Floats:
        return np.diff(self.knots)

    @cached_property
    def _in_one_row(self) -> Floats:
        """Every road's knots scaled to [0, 1] and set side by side, so one search serves all."""
        rows = np.arange(len(self.knots))[:, None]
        return np.asarray(self.knots / self.knots[:, -1:] + 2 * rows).ravel()


def flow_knots(top: Floats, size: int) -> Floats:
    """Whole flows from 0 to at least `top`: every one at first, where each driver matters."""
    knots = np.zeros((len(top), size))
    top = np.maximum(np.ceil(top), size - 1)
    for k in range(1, size):
        last, left = knots[:, k - 1], size - k
        # A pace that is geometric near zero and slower beyond.
        pace = (((top + 1) ** 0.2 - (last + 1) ** 0.2) / left + (last + 1) ** 0.2) ** 5 - 1
        knots[:, k] = last + 1 if k <= 2 else np.maximum(np.round(pace), last + 1)
    return knots


def backlog_knots(cap: Floats, scale: Floats, size: int) -> Floats:
    """Backlogs from 0 to `cap`: evenly spaced under `scale`, geometrically above."""
    cap, scale = np.maximum(cap, 1e-6)[:, None], np.maximum(scale, 1e-6)[:, None]
    return np.asarray(scale * np.expm1(np.linspace(0, 1, size) * np.log1p(cap / scale)))


def _piece(curves: Floats, index: Ints) -> tuple[Floats, Floats]:
    runs, roads, size = curves.shape
    flat = index + size * np.arange(runs * roads).reshape(runs, roads)
    left = curves.take(flat)
    return left, curves.take(flat + 1) - left
