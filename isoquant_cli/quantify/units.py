"""From counts to TPM, FPKM, shares and intervals."""

from typing import NamedTuple

import numpy as np

from isoquant_cli.arrays import Bools, Float32s, Floats, Int32s
from isoquant_cli.library.sums import sum_by

INTERVAL = (0.025, 0.975)
CHUNK = 4096  # columns whose quantiles are taken at a time


class Units(NamedTuple):
    tpm: Floats
    fpkm: Floats
    share: Floats


def units_of(count: Floats, effective_length: Floats, masked: Bools, gene: Int32s) -> Units:
    """A masked transcript has no TPM or FPKM and is left out of their totals, but keeps its share of its gene."""
    molecules = count / effective_length
    per_gene = sum_by(gene, molecules)[gene]
    share = np.divide(molecules, per_gene, out=np.zeros(len(count)), where=per_gene > 0)
    molecules = molecules * ~masked
    return Units(molecules * 1e6 / (molecules.sum() or 1), molecules * 1e9 / (count[~masked].sum() or 1), share)


def tpm_intervals(
    replicates: Float32s, effective_length: Floats, masked: Bools, tpm: Floats, gene: Int32s | None = None
) -> tuple[Floats, Floats]:
    """The 95% interval of each transcript's TPM, widened to hold `tpm`; with `gene`, both are of genes."""
    draws = np.empty((len(replicates), len(tpm)), np.float32)
    for row, counts in enumerate(replicates):
        molecules = counts / effective_length * ~masked
        molecules *= 1e6 / (molecules.sum() or 1)
        draws[row] = molecules if gene is None else sum_by(gene, molecules, len(tpm))
    bounds = np.zeros((2, len(tpm)))
    for first in range(0, len(tpm), CHUNK):
        bounds[:, first : first + CHUNK] = np.quantile(draws[:, first : first + CHUNK], INTERVAL, 0, method="weibull")
    return np.minimum(bounds[0], tpm), np.maximum(bounds[1], tpm)
