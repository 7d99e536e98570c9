"""Medians and percentiles."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

Figures = dict[str, Any]


def percentile(samples: Sequence[float], rank: int) -> float:
    """By nearest rank, so p99 of fewer than 100 samples is their maximum."""
    return sorted(samples)[math.ceil(rank / 100 * len(samples)) - 1]


def medians(runs: Sequence[Figures]) -> Figures:
    """The median of each figure, with the runs themselves under `runs`."""
    return {**{key: statistics.median(run[key] for run in runs) for key in runs[0]}, "runs": list(runs)}
