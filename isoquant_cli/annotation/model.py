"""A set of transcripts as arrays. Coordinates are 0-based and half-open throughout the package."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isoquant_cli.arrays import Int8s, Int32s, Int64s


@dataclass(frozen=True)
class Annotation:
    """Transcripts in the order of their source. Transcript t owns exons `exon_offsets[t]:exon_offsets[t + 1]`.

    A transcript has one exon or more; they ascend, and neither overlap nor touch.
    """

    contigs: Sequence[str]
    gene_ids: Sequence[str]
    gene_names: Sequence[str]  # the id where the source gives no name
    transcript_ids: Sequence[str]
    gene: Int32s  # per transcript, an index into gene_ids
    contig: Int32s  # per transcript, an index into contigs
    strand: Int8s  # +1, -1, or 0 where unknown
    exon_offsets: Int64s
    exon_starts: Int32s
    exon_ends: Int32s

    def __len__(self) -> int:
        return len(self.gene)

    @cached_property
    def starts(self) -> Int32s:
        return self.exon_starts[self.exon_offsets[:-1]]

    @cached_property
    def ends(self) -> Int32s:
        return self.exon_ends[self.exon_offsets[1:] - 1]

    @cached_property
    def lengths(self) -> Int64s:
        """Exonic bases of each transcript."""
        running = np.concatenate(([0], np.cumsum(self.exon_ends - self.exon_starts, dtype=np.int64)))
        return np.diff(running[self.exon_offsets])

    @cached_property
    def _by_position(self) -> tuple[dict[str, int], Int64s, Int64s]:
        keys = (self.contig.astype(np.int64) << 32) + self.starts
        order = np.argsort(keys, kind="stable")
        return {name: i for i, name in enumerate(self.contigs)}, keys[order], order

    def starting_in(self, contig: str, start: int, end: int) -> Int64s:
        """The transcripts whose first base lies in the interval, by position."""
        numbers, keys, order = self._by_position
        if contig not in numbers:
            return order[:0]
        low, high = np.searchsorted(keys, [(numbers[contig] << 32) + start, (numbers[contig] << 32) + end])
        return order[low:high]

    def exons_of(self, transcripts: Int64s) -> tuple[Int64s, Int32s, Int32s]:
        """Offsets, starts and ends of the exons of these transcripts alone."""
        first = self.exon_offsets[transcripts]
        counts = self.exon_offsets[transcripts + 1] - first
        offsets = np.concatenate(([0], np.cumsum(counts)))
        rows = np.repeat(first - offsets[:-1], counts) + np.arange(offsets[-1])
        return offsets, self.exon_starts[rows], self.exon_ends[rows]
