"""Figures described as data. Models and analyses give them, and the report draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np


@dataclass(frozen=True)
class Series:
    """Points of a chart, with a band from `low` to `high` if given. Series of one `colour` belong together."""

    x: Any
    y: Any
    label: str = ""
    style: Literal["line", "dashed", "points", "rings", "marked", "area", "bars", "star"] = "line"
    low: Any = None
    high: Any = None
    colour: int | None = None

    @classmethod
    def histogram(cls, edges: np.ndarray, heights: np.ndarray, label: str = "") -> Self:
        return cls(np.repeat(edges, 2)[1:-1], np.repeat(heights, 2), label, "area")


@dataclass(frozen=True)
class Chart:
    """A figure that the report draws. An axis label that is a column's name gets that column's unit."""

    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    categories: Sequence[str] = ()  # the names of the bars, whose series have their places as y
    caption: str = ""


@dataclass(frozen=True)
class Panels:
    """Small charts with one y axis. Their `categories` name the places along x."""

    title: str
    charts: list[Chart]
    caption: str = ""


@dataclass(frozen=True)
class Section:
    """Temperatures of shape (y, x), with the first row of `bars`, and crosses at `marks`."""

    title: str
    x_mm: np.ndarray
    y_mm: np.ndarray
    temperatures_c: np.ndarray
    bars: Any = None
    marks: Sequence[tuple[float, float]] = ()
    caption: str = ""


Drawing = Chart | Panels | Section
