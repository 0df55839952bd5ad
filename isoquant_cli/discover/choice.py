"""Which candidates to report, given the probability of each."""

import numpy as np

from isoquant_cli.arrays import Bools, Floats

UNSEEN = 0.5  # expressed chains that are not among the candidates, for each novel one that is
LOWEST_BAR = 0.2
UNSPLICED_BAR = 0.5  # a single exon has no intron chain, so it stands outside the F1


def choose(confidence: Floats, spliced: Bools, known: Bools, fdr: float | None) -> Bools:
    """The isoforms with the best expected F1, or the most whose expected share of false ones is `fdr`.

    Known and novel isoforms each get their own best F1, or else a good annotation would raise the bar for novel ones.
    """
    kept = np.zeros(len(confidence), bool)
    if fdr is not None:
        for group in (spliced, ~spliced):
            kept[group] = confidence[group] >= fdr_bar(confidence[group], fdr)
        return kept
    for group, unseen in ((spliced & known, 0.0), (spliced & ~known, UNSEEN)):
        own = confidence[group]
        kept[group] = own >= max(best_f1_bar(own, unseen * own.sum()), LOWEST_BAR)
    return kept | (~spliced & (confidence >= UNSPLICED_BAR))


def best_f1_bar(confidence: Floats, unseen: float) -> float:
    ranked = np.sort(confidence)[::-1]
    if not len(ranked):
        return np.inf
    return float(ranked[np.argmax(np.cumsum(ranked) / (np.arange(1, len(ranked) + 1) + ranked.sum() + unseen))])


def fdr_bar(confidence: Floats, fdr: float) -> float:
    ranked = np.sort(confidence)[::-1]
    allowed = 1 - np.cumsum(ranked) / np.arange(1, len(ranked) + 1) <= fdr
    allowed &= np.diff(ranked, append=-1) < 0  # equal confidences go together
    return float(ranked[allowed][-1]) if allowed.any() else np.inf
