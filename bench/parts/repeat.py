"""Repeats a measurement that spoils its lab."""

from collections.abc import Callable

from bench.parts.figures import Figures, medians
from lab import Lab


def in_new_labs(measure: Callable[[Lab], Figures], count: int) -> Figures:
    """The medians of `count` runs, each in a lab of its own."""
    runs = []
    for _ in range(count):
        with Lab() as lab:
            runs.append(measure(lab))
    return medians(runs)
