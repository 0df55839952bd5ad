"""Sums by group."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isoquant_cli.arrays import Floats


def sum_by(groups: NDArray[np.integer], values: ArrayLike, size: int = 0) -> Floats:
    """`np.bincount` with weights, which is float even where there is nothing to add."""
    return np.bincount(groups, np.asarray(values, np.float64), size).astype(np.float64, copy=False)
