"""One pass over a file of alignments, into a FragmentStore.

First each range of the file is decoded on its own. It stores the fragments that it can settle, and sets the
other reads aside, ordered by a hash of their name. Then each share of the names is resolved on its own.
Neither step's pieces depend on the number of workers, or grow with the file.
"""

import logging
import tempfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isoquant_cli.annotation.model import Annotation
from isoquant_cli.arrays import Int32s, Int64s
from isoquant_cli.errors import IsoquantError
from isoquant_cli.evidence import contigs, mates, outline, rows, store
from isoquant_cli.evidence.projection import Projection, find_projection
from isoquant_cli.evidence.store import FragmentStore, Tally
from isoquant_cli.evidence.thinning import thin_shared
from isoquant_cli.formats import bam_records as records
from isoquant_cli.formats.alignments import open_alignments
from isoquant_cli.formats.bam import BamFile, Cursor, RangeReader, guess_cursor
from isoquant_cli.formats.contig_names import examples, match_names
from isoquant_cli.workers import run_tasks

log = logging.getLogger(__name__)

SLOT_BITS = 12  # reads that wait are filed under this many bits of their name's hash
SLOTS = 1 << SLOT_BITS
WRITTEN_READS = 4096  # at a time: a small buffer is used again, a large one costs fresh pages
MAX_LONG_SHARE = 0.1
MAX_DISCORDANT_SHARE = 0.25


@dataclass(frozen=True)
class Portions:
    """How much is taken on at a time."""

    range_bytes: int = 1 << 23
    piece_words: int = 1 << 21  # of decoded reads
    share_words: int = 1 << 21  # of waiting reads
    crowd: int = 200_000  # multi-mapped reads in one bin of the outline, beyond which they are thinned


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
    crowds: outline.Outline  # of the waiting reads that may be multi-mapped


class _Source(NamedTuple):
    """A file of alignments, and the contigs of the run on which its reads are to lie."""

    bam: BamFile
    lengths: dict[str, int]
    projection: Projection | None
    notices: list[str]


class _Ingest:
    def __init__(self, source: _Source, folder: Path, scratch: Path, single_end: bool, portions: Portions) -> None:
        self.single_end = single_end
        self.bam, self.projection = source.bam, source.projection
        self.folder, self.scratch, self.portions = folder, scratch, portions
        self.origins = rows.origins_of(np.fromiter(source.lengths.values(), np.int64))
        self.bounds = [*range(self.bam.first_record.block, self.bam.size, portions.range_bytes), self.bam.size]
        self.buffer = np.empty(portions.piece_words + records.MAX_READ_WORDS, np.int32)
        self.record_counts = np.zeros(records.COUNTERS, np.int64)
        self.fragment_counts = np.zeros(mates.COUNTERS, np.int64)
        self.index: list[Int64s] = []
        self.outline = outline.Pool()
        self.waiting: list[tuple[Path, int]] = []
        self.crowded = outline.pool([])

    def run(self, workers: int) -> None:
        self._load_kernels()
        self._read_ranges(workers)
        count = min(SLOTS, -(-sum(words for _, words in self.waiting) // self.portions.share_words))
        shares = list(pairwise(np.linspace(0, SLOTS, count + 1, dtype=int).tolist()))
        for written in run_tasks(self._resolve_share, shares, workers, "Pairing reads"):
            self._keep(written)

    def _load_kernels(self) -> None:
        """Once here, and not in every worker."""
        nothing = self.buffer[:0]
        records.guess_record(np.empty(0, np.uint8), 0)
        RangeReader(self.bam, self.bam.first_record, 0, None).decode(bytearray(), 0, 0, self.buffer, 0)
        list(self._prepared(nothing))
        mates.settle(nothing, self.fragment_counts)
        mates.resolve(nothing, self.fragment_counts)
        self._store_rows(0, [nothing], self.fragment_counts)

    def _keep(self, written: _Written) -> None:
        self.index.append(written.blocks)
        self.fragment_counts += written.counts
        self.outline.add(written.outline)

    def _read_ranges(self, workers: int) -> None:
        crowds = outline.Pool()
        cursor, place = self.bam.first_record, -1
        tasks = range(len(self.bounds) - 1)
        for number, found in enumerate(run_tasks(self._try_range, tasks, workers, f"Reading {self.bam.source.name}")):
            if found is None or found.start != cursor or (0 <= found.places[0] < place and not self.projection):
                # A wrong guess is put right, and a true fault is reported as reading from the start would have.
                found = self._read_range(number, cursor, place)
            cursor, place = found.end, max(place, int(found.places[1]))
            self.waiting += found.waiting
            self.record_counts += found.counts
            _refuse_long_reads(self.record_counts, self.bam.source)
            self._keep(found.written)
            crowds.add(found.crowds)
        total = crowds.total()
        self.crowded = outline.Outline(*(column[total.rows > self.portions.crowd] for column in total))

    def _try_range(self, number: int) -> _Range | None:
        try:
            start = guess_cursor(self.bam, self.bounds[number]) if number else self.bam.first_record
            return None if start is None else self._read_range(number, start, -1)
        except IsoquantError:
            return None

    def _read_range(self, number: int, start: Cursor, previous_place: int) -> _Range:
        reader = RangeReader(self.bam, start, self.bounds[number + 1], None if self.projection else previous_place)
        counts = np.zeros(mates.COUNTERS, np.int64)
        waiting: list[tuple[Path, int]] = []
        crowds = outline.Pool()

        def settled() -> Iterator[Int32s]:
            for reads in chain.from_iterable(map(self._prepared, reader.pieces(self.buffer))):
                words, unsettled = mates.settle(reads, counts)
                if len(unsettled):
                    path = self.scratch / f"waiting-{number}-{len(waiting)}"
                    waiting.append((path, _set_aside(reads, unsettled, path)))
                    crowds.add(outline.census(reads, unsettled[mates.may_be_shared(reads, unsettled)]))
                yield words

        written = self._store_rows(number, settled(), counts)
        return _Range(start, reader.end, reader.places, reader.counts, written, waiting, crowds.total())

    def _prepared(self, reads: Int32s) -> Iterable[Int32s]:
        if self.single_end:
            mates.separate(reads)
        return self.projection.apply(reads) if self.projection else [reads]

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
        words = thin_shared(words, self.crowded, self.portions.crowd)
        return self._store_rows(len(self.bounds) + slots[0], [words], counts)

    def _store_rows(self, file: int, batches: Iterable[Int32s], counts: Int64s) -> _Written:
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
        halves = read[records.UNMAPPED_FIRST], read[records.UNMAPPED_LAST]
        pairs = sum(halves) + read[records.UNMAPPED_MATE] if self.single_end else max(halves)
        return Tally(
            unique=joined[mates.UNIQUE],
            multi_mapped=joined[mates.MULTIPLE],
            unmapped=read[records.UNMAPPED_SINGLE] + pairs + joined[mates.UNALIGNED],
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
    offsets = offsets[np.argsort(slots, kind="stable")]
    with path.open("wb") as file:
        file.write(table.data)
        for first in range(0, len(offsets), WRITTEN_READS):
            file.write(rows.gather(reads, offsets[first : first + WRITTEN_READS]).data)
    return int(table[-1] - table[0])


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
    single_end: bool = False,
    portions: Portions = Portions(),
) -> FragmentStore:
    """Read BAM, SAM or CRAM into `folder`. Contigs take the annotation's spelling, or else that of `names`.

    With `single_end`, the mates of a pair are two fragments.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "store.json").unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        source = _place(open_alignments(path, Path(scratch), genome_path, workers), annotation, names)
        ingest = _Ingest(source, folder, Path(scratch), single_end, portions)
        ingest.run(workers)
    tally = ingest.tally()
    notices = source.notices + _remarks(path, tally, list(source.lengths), ingest.crowded)
    read_length = ingest.record_counts[records.ALIGNED_BASES] / max(ingest.record_counts[records.ALIGNED_READS], 1)
    sample = FragmentStore(folder, source.lengths, tally, float(read_length), source.projection is not None, notices)
    sample.save(np.concatenate(ingest.index), ingest.outline.total())
    for notice in notices:
        log.warning(notice)
    return sample


def _place(bam: BamFile, annotation: Annotation | None, names: Collection[str]) -> _Source:
    if not bam.contigs:
        raise IsoquantError(f"{bam.source} lists no contigs, so its reads are not aligned. Align them first.")
    spelling = match_names(bam.contigs, names)
    notices = contigs.renaming_notice(spelling, bam.source, "the other samples")
    if annotation is not None and len(annotation):
        if projection := find_projection(bam.contigs, annotation, bam.source):
            return _Source(bam, contigs.annotated_extents(annotation), projection, projection.notices)
        annotated, notices = contigs.match_annotation(bam.contigs, annotation, bam.source)
        spelling |= annotated
    return _Source(bam, {spelling.get(name, name): length for name, length in bam.contigs.items()}, None, notices)


def _remarks(path: Path, tally: Tally, names: list[str], crowded: outline.Outline) -> list[str]:
    remarks = []
    if tally.stored == 0:
        remarks.append(f"{path} holds no usable aligned read.")
    if tally.discordant > MAX_DISCORDANT_SHARE * tally.stored:
        remarks.append(
            f"In {tally.discordant / tally.stored:.0%} of the fragments of {path} the mates do not face each other "
            "on one contig, and are used as single reads. Were the two FASTQ files in the same order?"
        )
    if len(crowded.bins):
        loci = (outline.name_bin(names[number >> outline.CONTIG_SHIFT], number) for number in crowded.bins.tolist())
        remarks.append(
            f"{path} has very deep loci ({examples(loci)}). If the fragments there are multi-mapped, a part of "
            "them stands for the rest. All are counted."
        )
    return remarks
