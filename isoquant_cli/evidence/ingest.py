"""One pass over a file of alignments, into a FragmentStore.

First each range of the file is decoded on its own. It stores the fragments that it can settle, and sets the
other reads aside, ordered by a hash of their name. Then each share of the names is resolved on its own.
Neither step's pieces depend on the number of workers, or grow with the file.
"""

import logging
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isoquant_cli.annotation.model import Annotation
from isoquant_cli.arrays import Int32s, Int64s
from isoquant_cli.errors import IsoquantError
from isoquant_cli.evidence import contigs, mates, outline, rows, store
from isoquant_cli.evidence.store import FragmentStore, Tally
from isoquant_cli.formats import bam_records as records
from isoquant_cli.formats.alignments import open_alignments
from isoquant_cli.formats.bam import BamFile, Cursor, RangeReader, guess_cursor
from isoquant_cli.workers import run_tasks

log = logging.getLogger(__name__)

SLOT_BITS = 12  # reads that wait are filed under this many bits of their name's hash
SLOTS = 1 << SLOT_BITS
MAX_LONG_SHARE = 0.1


@dataclass(frozen=True)
class Portions:
    """How much is taken on at a time."""

    range_bytes: int = 1 << 23
    piece_words: int = 1 << 21  # of decoded reads
    share_words: int = 1 << 21  # of waiting reads


class _Written(NamedTuple):
    """Rows that have been stored."""

    blocks: Int64s
    outline: outline.Outline
    counts: Int64s  # as `mates` counts


class _Range(NamedTuple):
    start: Cursor
    end: Cursor
    places: Int64s  # of the first and the last aligned record, or -1
    counts: Int64s  # as the decoder counts
    written: _Written
    waiting: list[tuple[Path, int]]  # files of waiting reads, and their words


@dataclass
class _Ingest:
    bam: BamFile
    folder: Path
    scratch: Path
    portions: Portions
    origins: Int64s
    record_counts: Int64s = field(default_factory=lambda: np.zeros(records.COUNTERS, np.int64))
    fragment_counts: Int64s = field(default_factory=lambda: np.zeros(mates.COUNTERS, np.int64))
    index: list[Int64s] = field(default_factory=list)
    waiting: list[tuple[Path, int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        first = self.bam.first_record.block
        self.bounds = [*range(first, self.bam.size, self.portions.range_bytes), self.bam.size]
        self.buffer = np.empty(self.portions.piece_words + records.MAX_READ_WORDS, np.int32)

    def run(self, workers: int) -> Iterator[outline.Outline]:
        """Store all rows. Yields their outlines, and keeps their index and their counts."""
        self._load_kernels()
        for written in self._read_ranges(workers):
            yield self._keep(written)
        count = min(SLOTS, -(-sum(words for _, words in self.waiting) // self.portions.share_words))
        shares = list(pairwise(np.linspace(0, SLOTS, count + 1, dtype=int).tolist()))
        for written in run_tasks(self._resolve_share, shares, workers, "Pairing reads"):
            yield self._keep(written)

    def _load_kernels(self) -> None:
        """Once here, and not in every worker."""
        nothing = self.buffer[:0]
        records.guess_record(np.empty(0, np.uint8), 0)
        RangeReader(self.bam, self.bam.first_record, 0, None).decode(bytearray(), 0, 0, self.buffer, 0)
        mates.settle(nothing, self.fragment_counts)
        mates.resolve(nothing, self.fragment_counts)
        self._store_rows(0, iter([nothing]), self.fragment_counts)

    def _keep(self, written: _Written) -> outline.Outline:
        self.index.append(written.blocks)
        self.fragment_counts += written.counts
        return written.outline

    def _read_ranges(self, workers: int) -> Iterator[_Written]:
        cursor, place = self.bam.first_record, -1
        tasks = range(len(self.bounds) - 1)
        for number, found in enumerate(run_tasks(self._try_range, tasks, workers, f"Reading {self.bam.source.name}")):
            if found is None or found.start != cursor or 0 <= found.places[0] < place:
                # A wrong guess is put right, and a true fault is reported as reading from the start would have.
                found = self._read_range(number, cursor, place)
            cursor, place = found.end, max(place, int(found.places[1]))
            self.waiting += found.waiting
            self.record_counts += found.counts
            _refuse_long_reads(self.record_counts, self.bam.source)
            yield found.written

    def _try_range(self, number: int) -> _Range | None:
        try:
            start = guess_cursor(self.bam, self.bounds[number]) if number else self.bam.first_record
            return None if start is None else self._read_range(number, start, -1)
        except IsoquantError:
            return None

    def _read_range(self, number: int, start: Cursor, previous_place: int) -> _Range:
        reader = RangeReader(self.bam, start, self.bounds[number + 1], previous_place)
        counts = np.zeros(mates.COUNTERS, np.int64)
        waiting: list[tuple[Path, int]] = []

        def settled() -> Iterator[Int32s]:
            for reads in reader.pieces(self.buffer):
                words, unsettled = mates.settle(reads, counts)
                if len(unsettled):
                    path = self.scratch / f"waiting-{number}-{len(waiting)}"
                    waiting.append((path, _set_aside(reads, unsettled, path)))
                yield words

        written = self._store_rows(number, settled(), counts)
        return _Range(start, reader.end, reader.places, reader.counts, written, waiting)

    def _resolve_share(self, slots: tuple[int, int]) -> _Written:
        paths = [path for path, _ in self.waiting]
        tables = store.read_words(paths, np.full(len(paths), slots[0]), np.full(len(paths), slots[1] + 1))
        firsts, stops = tables.reshape(len(paths), -1)[:, [0, -1]].astype(np.int64).T
        counts = np.zeros(mates.COUNTERS, np.int64)
        words = mates.resolve(store.read_words(paths, firsts, stops), counts)
        if words is None:
            raise IsoquantError(
                f"{self.bam.source} has more than the limit of {mates.MAX_RECORDS_OF_A_NAME:,} records under one read "
                "name. Give each fragment its own name, or let the aligner report fewer alignments."
            )
        return self._store_rows(len(self.bounds) + slots[0], iter([words]), counts)

    def _store_rows(self, file: int, batches: Iterator[Int32s], counts: Int64s) -> _Written:
        index, outlines = [], []
        with store.rows_path(self.folder, file).open("wb") as output:
            for words in batches:
                run = rows.gather(words, rows.collapse(words, self.origins))
                offsets = rows.offsets_of(run)
                index.append(store.index_run(run, offsets, self.origins, file, output.tell() // store.WORD_BYTES))
                outlines.append(outline.trace(run, offsets))
                output.write(run.data)
        return _Written(np.concatenate(index), outline.pool(outlines), counts)

    def tally(self) -> Tally:
        read, joined = self.record_counts.tolist(), self.fragment_counts.tolist()
        unmapped = read[records.UNMAPPED_SINGLE] + max(read[records.UNMAPPED_FIRST], read[records.UNMAPPED_LAST])
        return Tally(
            unique=joined[mates.UNIQUE],
            multi_mapped=joined[mates.MULTIPLE],
            unmapped=unmapped + joined[mates.UNALIGNED],
            failed_qc=joined[mates.FAILED_QC],
            paired=joined[mates.JOINED],
            discordant=joined[mates.DISCORDANT],
            records=read[records.RECORDS],
            secondary_records=read[records.SECONDARY],
            supplementary_records=read[records.SUPPLEMENTARY],
        )


def _set_aside(reads: Int32s, offsets: Int64s, path: Path) -> int:
    """Write the reads by slot, after a table of where each slot starts. Returns the words written for them."""
    slots = (reads[offsets + records.NAME_HIGH] >> 31 - SLOT_BITS).astype(np.uint16)
    table = np.full(SLOTS + 1, SLOTS + 1, np.int32)
    table[1:] += np.cumsum(np.bincount(slots, reads[offsets + records.SIZE], SLOTS).astype(np.int32))
    words = rows.gather(reads, offsets[np.argsort(slots, kind="stable")])
    with path.open("wb") as file:
        file.writelines((table.data, words.data))
    return len(words)


def _refuse_long_reads(counts: Int64s, source: Path) -> None:
    if counts[records.LONG_READS] > MAX_LONG_SHARE * counts[records.ALIGNED_READS]:
        raise IsoquantError(
            f"{source} holds long reads: {counts[records.LONG_READS] / counts[records.ALIGNED_READS]:.0%} have more "
            f"than {records.LONG_READ} bases. Only short reads are supported; use a tool made for PacBio or Nanopore."
        )


def read_sample(
    path: Path,
    folder: Path,
    workers: int,
    *,
    annotation: Annotation | None = None,
    genome_path: Path | None = None,
    names: Collection[str] = (),
    portions: Portions = Portions(),
) -> FragmentStore:
    """Read BAM, SAM or CRAM into `folder`. Contigs take the annotation's spelling, or else that of `names`."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "store.json").unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        bam = open_alignments(path, Path(scratch), genome_path)
        spelling = contigs.match_names(bam.contigs, names)
        notices = contigs.renaming_notice(spelling, path, "the other samples")
        if annotation is not None and len(annotation):
            annotated, notices = contigs.match_annotation(bam.contigs, annotation, path)
            spelling |= annotated
        lengths = {spelling.get(name, name): length for name, length in bam.contigs.items()}
        ingest = _Ingest(bam, folder, Path(scratch), portions, rows.origins_of(bam.lengths))
        pooled = outline.pool(ingest.run(workers))
    read_length = ingest.record_counts[records.ALIGNED_BASES] / max(ingest.record_counts[records.ALIGNED_READS], 1)
    sample = FragmentStore(folder, lengths, ingest.tally(), float(read_length), False, notices)
    sample.save(np.concatenate(ingest.index), pooled)
    for notice in notices:
        log.warning(notice)
    return sample
