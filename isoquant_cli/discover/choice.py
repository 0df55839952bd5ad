"""Which candidates to report, given the probability of each."""

import numpy as np

from isoquant_cli.arrays import Bools, Floats

UNSPLICED_BAR = 0.5  # single exons are not intron chains, so they stand outside the F1


def choose(confidence: Floats, spliced: Bools, unseen: float, fdr: float | None) -> Bools:
    """The set with the best expected F1, or the largest whose expected share of false isoforms is `fdr`.

    `unseen` is the expected number of expressed isoforms that are not among the candidates.
    """
    ranked = np.sort(confidence[spliced])[::-1]
    if not len(ranked):
        return confidence >= max(UNSPLICED_BAR, 1 - (fdr or 1))
    right, size = np.cumsum(ranked), np.arange(1, len(ranked) + 1)
    if fdr is None:
        bar = float(ranked[np.argmax(right / (size + right[-1] + unseen))])
        return confidence >= np.where(spliced, bar, UNSPLICED_BAR)
    allowed = np.flatnonzero(1 - right / size <= fdr)
    bar = float(ranked[allowed[-1]]) if len(allowed) else np.inf
    return confidence >= np.where(spliced, bar, max(UNSPLICED_BAR, 1 - fdr))
