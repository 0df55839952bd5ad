"""The likelihood of one gene as a small dense matrix, with its neighbours held at their maximum likelihood."""

from typing import NamedTuple

import numpy as np

from isoquant_cli.arrays import Floats, Int32s, Int64s
from isoquant_cli.formats.names import offsets_of
from isoquant_cli.jit import inner_kernel
from isoquant_cli.library.sums import sum_by
from isoquant_cli.mixture.bins import BIN_BASES
from isoquant_cli.mixture.classes import Sparse, components
from isoquant_cli.mixture.model import Mixture

STRAY_RATE = 1e-3  # at which an isoform gives any one fragment of its gene that it does not fit
LEAST_RATE = 1e-7  # of any fragment at all
JOINING_SHARE = 0.5  # genes are solved together if one shares this much of its fragments with the other
MOST_INDEPENDENT_STRETCHES = 10  # that a long bin counts as
ROW_MULTIPLE = 16  # rows are padded to whole vectors


class Block(NamedTuple):
    """The log likelihood is `sum(counts * log(base + levels @ weights))`, over classes and then bins.

    A bin has a negative count: it stands for the fragments that the levels promise, less those that came.
    """

    columns: Int64s  # the isoforms, then the unspliced RNA
    isoforms: int
    annotated: int  # isoforms, with those that fit no fragment and so have no column here
    class_rows: int
    weights: Floats
    counts: Floats
    base: Floats


def bin_shapes(mixture: Mixture, dispersion: float) -> Floats:
    """The shape of the gamma distribution, of mean 1, by which each bin's coverage is multiplied."""
    return np.clip(mixture.bin_bases / BIN_BASES, 1, MOST_INDEPENDENT_STRETCHES) / dispersion


class Blocks:
    """The blocks of a mixture, each built when it is asked for.

    `independent` is the share of the fragments that counts as independent evidence.
    """

    def __init__(self, mixture: Mixture, levels: Floats, shapes: Floats, independent: float) -> None:
        classes = mixture.classes.take(np.flatnonzero(mixture.counts > 0))
        counts = mixture.counts[mixture.counts > 0]
        spliced = mixture.spliced
        block = _block_of_columns(mixture, classes, counts)
        used = np.flatnonzero(np.bincount(classes.columns, minlength=len(block)))
        self._columns = used[np.lexsort((~spliced[used], block[used]))]
        self._offsets = offsets_of(np.bincount(block[used], minlength=len(block)))
        self._isoforms = np.bincount(block[used][spliced[used]], minlength=len(block))
        self._annotated = np.bincount(block[spliced], minlength=len(block))
        self._numbers = np.flatnonzero(self._isoforms)
        self.fragments = sum_by(block, levels * mixture.effective * spliced, len(block))[self._numbers]
        self.annotated = self._annotated[self._numbers]
        order = np.argsort(classes.columns, kind="stable")
        by_column = offsets_of(np.bincount(classes.columns, minlength=len(block)))
        bin_rates = shapes + independent * mixture.exposure.transposed_times(levels, len(shapes))
        self._sources = (
            *(by_column, classes.rows[order].astype(np.int32), classes.values[order]),
            *(mixture.exposure.offsets, mixture.exposure.columns + len(counts), mixture.exposure.values * independent),
            np.concatenate((independent * counts, -shapes - independent * mixture.bin_counts)),
            np.concatenate((classes.times(levels), bin_rates)),
            levels,
        )
        self._slots = np.full(len(counts) + len(shapes), -1, np.int32)
        self._rows = np.empty(len(self._slots), np.int32)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> Block:
        number = self._numbers[index]
        columns, isoforms = self._columns[self._offsets[number] : self._offsets[number + 1]], self._isoforms[number]
        class_rows = _number_rows(columns, *self._sources[0:2], self._slots, self._rows, 0)
        rows = _number_rows(columns, *self._sources[3:5], self._slots, self._rows, class_rows)
        padded = rows + -rows % ROW_MULTIPLE
        weights, counts, base = np.zeros((len(columns), padded)), np.zeros(padded), np.ones(padded)
        _fill(columns, isoforms, class_rows, *self._sources, self._slots, self._rows[:rows], weights, counts, base)
        return Block(columns, int(isoforms), int(self._annotated[number]), class_rows, weights, counts, base)


def _block_of_columns(mixture: Mixture, classes: Sparse, counts: Floats) -> Int64s:
    size = len(mixture.gene)
    plausible = (classes.values > 0.1) & mixture.spliced[classes.columns]
    genes, rows = mixture.gene[classes.columns[plausible]], classes.rows[plausible]
    if not len(rows):
        return mixture.gene
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    low, high = np.minimum.reduceat(genes, firsts), np.maximum.reduceat(genes, firsts)
    fragments, mixed = counts[rows[firsts]], low != high
    totals = sum_by(low, fragments, size) + sum_by(high[mixed], fragments[mixed], size)
    keys, pair_of = np.unique(low[mixed] * size + high[mixed], return_inverse=True)
    pairs = np.column_stack(np.divmod(keys, size))
    pairs = pairs[sum_by(pair_of, fragments[mixed]) >= JOINING_SHARE * totals[pairs].min(axis=1)]
    return components(np.arange(len(pairs) + 1) * 2, pairs.ravel().astype(np.int32), size)[mixture.gene]


@inner_kernel
def _number_rows(columns: Int64s, offsets: Int64s, rows_of: Int32s, slots: Int32s, rows: Int32s, count: int) -> int:
    for column in columns:
        for row in rows_of[offsets[column] : offsets[column + 1]]:
            if slots[row] < 0:
                slots[row], rows[count] = count, row
                count += 1
    return count


@inner_kernel
def _fill(
    columns: Int64s,
    isoforms: int,
    class_rows: int,
    class_offsets: Int64s,
    classes: Int32s,
    class_weights: Floats,
    bin_offsets: Int64s,
    bins: Int32s,
    exposures: Floats,
    all_counts: Floats,
    all_rates: Floats,
    levels: Floats,
    slots: Int32s,
    rows: Int32s,
    weights: Floats,
    counts: Floats,
    base: Floats,
) -> None:
    for i, column in enumerate(columns):
        for entry in range(class_offsets[column], class_offsets[column + 1]):
            weights[i, slots[classes[entry]]] += class_weights[entry]
        for entry in range(bin_offsets[column], bin_offsets[column + 1]):
            weights[i, slots[bins[entry]]] += exposures[entry]
    for slot, row in enumerate(rows):
        others, exonic = all_rates[row], False
        for i, column in enumerate(columns):
            others -= levels[column] * weights[i, slot]
            exonic = exonic or (i < isoforms and weights[i, slot] > 0)
        counts[slot], base[slot], slots[row] = all_counts[row], max(others, LEAST_RATE), -1
        if exonic and slot < class_rows:
            for i in range(isoforms):
                weights[i, slot] = max(weights[i, slot], STRAY_RATE)
