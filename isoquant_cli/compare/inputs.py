"""Reading the reference and the queries, and ridding them of duplicates."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from isoquant_cli.annotation.build import from_transcripts, number_names
from isoquant_cli.annotation.load import load_annotation
from isoquant_cli.annotation.model import Annotation
from isoquant_cli.arrays import Floats, Int32s, Int64s
from isoquant_cli.compare.intervals import sums
from isoquant_cli.compare.matching import find_survivors
from isoquant_cli.compare.settings import Settings
from isoquant_cli.compare.transcripts import MINUS, PLUS, UNSTRANDED, Transcripts
from isoquant_cli.errors import IsoquantError
from isoquant_cli.formats.names import offsets_of
from isoquant_cli.formats.repairs import Repairs
from isoquant_cli.formats.text import excerpt, read_blocks

log = logging.getLogger(__name__)

QUERY_TEXTS = ("ref_gene_id", "ref_gene_name")
QUERY_NUMBERS = ("FPKM", "TPM", "cov", "confidence")
WIDEST_CLOSED_GAP = 4  # exons this close are one


@dataclass(frozen=True)
class Dataset:
    """One file. `columns` and `survivors` follow the file's rows; what the methods give follows `transcripts`."""

    path: Path | None
    transcripts: Transcripts  # sorted
    columns: Mapping[str, np.ndarray]
    survivors: Int64s  # the row that stands for each: itself, or the one that it duplicates

    def column(self, name: str) -> np.ndarray:
        return self.columns[name][self.transcripts.rows]

    @cached_property
    def ids(self) -> np.ndarray:
        return self.column("transcript_id")

    @cached_property
    def gene_ids(self) -> np.ndarray:
        return self.column("gene_id")

    @cached_property
    def gene_names(self) -> np.ndarray:
        """The gene's id where it has no name."""
        names = self.column("gene_name")
        return np.where(names == "", self.gene_ids, names)

    def has(self, number: str) -> bool:
        return not np.isnan(self.column(number)).all()

    def preference(self) -> Int64s:
        """Ranks for the last tie-break: coding first, then the longer, then the smaller id."""
        return np.argsort(np.lexsort((self.transcripts.id_ranks, -self.transcripts.lengths, ~self.column("coding"))))

    def sum_of_duplicates(self, values: Floats) -> Floats:
        return sums(self.survivors, values, len(values))[self.transcripts.rows]

    def best_of_duplicates(self, number: str) -> Floats:
        """Minus infinity where none has a value."""
        best = np.full(len(self.survivors), -np.inf)
        np.fmax.at(best, self.survivors, self.columns[number])
        return best[self.transcripts.rows]


def load_inputs(
    reference_path: Path | None, query_paths: Sequence[Path], settings: Settings, *, annotate: bool
) -> tuple[Dataset, list[Dataset], list[str]]:
    """The reference, the queries, and the names of the contigs that they number alike."""
    known = from_transcripts([]) if reference_path is None else load_annotation(reference_path)
    found = [load_annotation(path, (*QUERY_TEXTS, *QUERY_NUMBERS), allow_empty=True) for path in query_paths]
    for path, annotation in zip(query_paths, found, strict=True):
        if len(known) and len(annotation) and not set(known.contigs) & set(annotation.contigs):
            raise IsoquantError(
                f"{path} and {reference_path} have no contig name in common ({', '.join(annotation.contigs[:3])}"
                f" against {', '.join(known.contigs[:3])}). Use a reference that names the contigs alike."
            )
    contigs = sorted({name for annotation in (known, *found) for name in annotation.contigs})

    reference = _dataset(reference_path, known, contigs, settings.spliced_only or settings.spliced_reference_only)
    queries = []
    for path in query_paths:
        annotation = found.pop(0)
        query = _dataset(path, annotation, contigs, settings.spliced_only)
        texts = {name: _texts(annotation.label(name)) for name in QUERY_TEXTS}
        numbers = {name: _numbers(path, name, annotation.label(name)) for name in QUERY_NUMBERS}
        query = replace(query, columns={**query.columns, **texts, **numbers})
        queries.append(query if annotate else _deduplicated(query, nested_only=settings.drop_nested_duplicates))
    return _deduplicated(reference, nested_only=True), queries, contigs


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    repairs = Repairs()
    for first, block in read_blocks(path, repairs):
        yield from enumerate(block.decode().split("\n")[:-1], first)
    repairs.report(path)


def as_number(text: str) -> float:
    """NaN for what is no finite number."""
    try:
        value = float(text)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _dataset(path: Path | None, annotation: Annotation, contigs: list[str], spliced_only: bool) -> Dataset:
    ids = list(annotation.transcript_ids)
    numbers = {name: number for number, name in enumerate(contigs)}
    transcripts = Transcripts(
        np.arange(len(ids)),
        np.argsort(np.array(sorted(range(len(ids)), key=ids.__getitem__), dtype=np.int64)),
        np.array([numbers[name] for name in annotation.contigs], dtype=np.int64)[annotation.contig],
        np.array([UNSTRANDED, PLUS, MINUS])[annotation.strand],
        *_closed_exons(annotation),
    )
    if spliced_only:
        transcripts = transcripts.take(np.flatnonzero(transcripts.spliced))
    columns = {
        "transcript_id": np.array(ids, dtype=object),
        "gene_id": np.array(list(annotation.gene_ids), dtype=object)[annotation.gene],
        "gene_name": _texts(annotation.label("gene_name")),
        "source": _texts([source or "." for source in annotation.label("source")]),
        "coding": annotation.has_cds,
    }
    return Dataset(path, transcripts.sorted(), columns, np.arange(len(ids)))


def _closed_exons(annotation: Annotation) -> tuple[Int64s, Int32s]:
    starts, ends = annotation.exon_starts, annotation.exon_ends
    opens = np.ones(len(starts), dtype=bool)
    opens[1:] = starts[1:] - ends[:-1] > WIDEST_CLOSED_GAP
    opens[annotation.exon_offsets[:-1]] = True
    return offsets_of(opens)[annotation.exon_offsets], np.column_stack((starts[opens], ends[np.roll(opens, -1)]))


def _texts(values: Sequence[str]) -> np.ndarray:
    """Equal texts become one object."""
    names, numbers = number_names(values)
    return np.array(names, dtype=object)[numbers]


def _numbers(path: Path, name: str, label: Sequence[str]) -> Floats:
    texts = list(label)
    values = np.array([as_number(text) if text else math.nan for text in texts])
    if name != "confidence":
        values[values < 0] = math.nan
    faulty = [texts[row] for row in np.flatnonzero(np.isnan(values)).tolist() if texts[row]]
    if faulty:
        log.warning(
            "%s: %d values of %s, such as %s, are unusable and count as absent.",
            path,
            len(faulty),
            name,
            excerpt(faulty[0]),
        )
    return values


def _deduplicated(dataset: Dataset, *, nested_only: bool) -> Dataset:
    """Of two duplicates the coding one survives, else the longer, else that of the source that came first."""
    transcripts = dataset.transcripts
    sources = number_names(dataset.columns["source"].tolist())[1][transcripts.rows].astype(np.int64)
    merit: Int64s = (dataset.column("coding").astype(np.int64) << 62) + (transcripts.lengths << 31) - sources
    winners = find_survivors(transcripts, merit, nested_only=nested_only)
    survives = winners == np.arange(len(transcripts))
    survivors = dataset.survivors.copy()
    survivors[transcripts.rows] = transcripts.rows[winners]

    ids, names = dataset.columns["transcript_id"], dataset.columns["gene_name"].copy()
    dropped = np.sort(transcripts.rows[~survives])
    for row in dropped.tolist():
        names[survivors[row]] = names[survivors[row]] or names[row]
    if len(dropped):
        example = ids[dropped[0]], ids[survivors[dropped[0]]]
        log.info(
            "%s: %d duplicate transcripts were merged into others, such as %s into %s.",
            dataset.path,
            len(dropped),
            *example,
        )
    return Dataset(
        dataset.path, transcripts.take(np.flatnonzero(survives)), {**dataset.columns, "gene_name": names}, survivors
    )
