"""The fragments of one sample, kept in a folder and fetched by region.

The rows lie in a few files as sorted runs. An index lists each block of rows with the places that it spans.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from isoquant_cli.arrays import Int32s, Int64s
from isoquant_cli.errors import IsoquantError
from isoquant_cli.evidence import rows as row
from isoquant_cli.evidence.fragments import Fragments, Region
from isoquant_cli.evidence.outline import Outline
from isoquant_cli.evidence.thinning import thin_unique

VERSION = 1
MAX_ROWS = 1_000_000  # of one sample in one region
BLOCK_ROWS = 1024
WORD_BYTES = 4
FIRST_PLACE, LAST_PLACE, FILE, FIRST_WORD, STOP_WORD = range(5)  # the index's columns


@dataclass(frozen=True)
class Tally:
    """What became of a file. The first four add up to its fragments."""

    unique: int
    multi_mapped: int
    unmapped: int
    failed_qc: int
    paired: int  # of the stored fragments, those whose mates were joined
    discordant: int  # and those whose mates both aligned, but not as the ends of one molecule
    records: int
    secondary_records: int
    supplementary_records: int  # further parts of reads that their main record stands for

    @property
    def stored(self) -> int:
        return self.unique + self.multi_mapped

    @property
    def fragments(self) -> int:
        return self.stored + self.unmapped + self.failed_qc


@dataclass(frozen=True)
class FragmentStore:
    folder: Path
    contigs: dict[str, int]  # lengths, under the run's names
    tally: Tally
    read_length: float  # mean aligned bases of a read; 0 without reads
    projected: bool  # from a transcriptome: there are no intronic reads, and a contig ends with its last transcript
    notices: list[str]  # the warnings that reading gave

    @classmethod
    def open(cls, folder: Path) -> "FragmentStore":
        try:
            summary = json.loads((folder / "store.json").read_text())
        except (OSError, ValueError):
            raise IsoquantError(f"{folder} holds no finished sample. Run the step that reads it again.") from None
        if summary.pop("version") != VERSION:
            raise IsoquantError(f"{folder} was written by another version. Run the step that reads it again.")
        return cls(folder=folder, tally=Tally(**summary.pop("tally")), **summary)

    def save(self, index: Int64s, outline: Outline) -> None:
        """Complete the folder, whose rows have been written."""
        np.save(self.folder / "index.npy", np.ascontiguousarray(index.T))
        np.save(self.folder / "outline.npy", np.stack(outline))
        summary = asdict(self) | {"version": VERSION}
        del summary["folder"]
        (self.folder / "store.json").write_text(json.dumps(summary))

    @property
    def paired_share(self) -> float:
        return self.tally.paired / max(self.tally.stored, 1)

    def outline(self) -> Outline:
        return Outline(*np.load(self.folder / "outline.npy"))

    def fetch(self, region: Region, max_rows: int = MAX_ROWS) -> Fragments:
        """The fragments that start in the region. Past `max_rows` unique rows, the most crowded places are thinned."""
        low, high = self._places(region)
        blocks = self._blocks(low, high)
        batch = max(1, max_rows // BLOCK_ROWS // 2)
        words = self._read(blocks[:, :batch])
        for first in range(batch, blocks.shape[1], batch):
            words = np.concatenate(
                (
                    row.gather(words, self._distinct(words, low, high, max_rows)),
                    self._read(blocks[:, first : first + batch]),
                )
            )
        return row.unpack(words, self._distinct(words, low, high, max_rows))

    def stored_rows(self, region: Region) -> int:
        """A bound on the rows of the region, found without reading them."""
        return self._blocks(*self._places(region)).shape[1] * BLOCK_ROWS

    def _distinct(self, words: Int32s, low: int, high: int, max_rows: int) -> Int64s:
        offsets = row.collapse(words, self._origins, low, high)
        return thin_unique(words, offsets, max_rows // 2) if len(offsets) > max_rows else offsets

    def _places(self, region: Region) -> tuple[int, int]:
        if region.contig not in self.contigs:
            return 0, 0
        origin, length = int(self._origins[self._numbers[region.contig]]), self.contigs[region.contig]
        return origin + min(max(int(region.start), 0), length), origin + min(int(region.end), length)

    def _blocks(self, low: int, high: int) -> Int64s:
        return self._index[:, (self._index[FIRST_PLACE] < high) & (self._index[LAST_PLACE] >= low)]

    @cached_property
    def _index(self) -> Int64s:
        return np.load(self.folder / "index.npy")

    @cached_property
    def _origins(self) -> Int64s:
        return row.origins_of(np.fromiter(self.contigs.values(), np.int64))

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.contigs)}

    def _read(self, blocks: Int64s) -> Int32s:
        files, firsts, stops = blocks[FILE], blocks[FIRST_WORD], blocks[STOP_WORD]
        opens = np.ones(len(files), np.bool_)
        opens[1:] = (files[1:] != files[:-1]) | (firsts[1:] != stops[:-1])
        paths = [rows_path(self.folder, file) for file in files[opens].tolist()]
        return read_words(paths, firsts[opens], stops[np.roll(opens, -1)])


def rows_path(folder: Path, file: int) -> Path:
    return folder / f"rows-{file}"


def read_words(paths: Iterable[Path], firsts: Int64s, stops: Int64s) -> Int32s:
    """A stretch of words from each file, one after another."""
    words = np.empty((stops - firsts).sum(), np.int32)
    used = 0
    for path, first, stop in zip(paths, firsts.tolist(), stops.tolist(), strict=True):
        with path.open("rb", buffering=0) as file:
            file.seek(first * WORD_BYTES)
            if file.readinto(words[used : used + stop - first].data) != (stop - first) * WORD_BYTES:
                raise IsoquantError(f"{path} has been cut short. Run the step that wrote it again.")
        used += stop - first
    return words


def index_run(run: Int32s, offsets: Int64s, origins: Int64s, file: int, first_word: int) -> Int64s:
    """The lines of the index for sorted rows that are written from `first_word` on."""
    firsts = offsets[::BLOCK_ROWS]
    lasts = offsets[np.minimum(np.arange(1, len(firsts) + 1) * BLOCK_ROWS, len(offsets)) - 1]
    first_places, last_places = (origins[run[at + row.CONTIG]] + run[at + row.START] for at in (firsts, lasts))
    stops = first_word + lasts + run[lasts + row.SIZE]
    return np.column_stack((first_places, last_places, np.full(len(firsts), file), first_word + firsts, stops))
