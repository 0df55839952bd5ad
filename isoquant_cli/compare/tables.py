"""The lines of gffcompare's tables: `.tmap`, `.refmap`, `.tracking` and `.loci`."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from isoquant_cli.arrays import Int64s
from isoquant_cli.compare.codes import RANKS
from isoquant_cli.compare.comparison import Comparison
from isoquant_cli.compare.inputs import Dataset
from isoquant_cli.compare.intervals import bucket, run_starts
from isoquant_cli.compare.transcripts import STRAND_SIGNS

TMAP_COLUMNS = "ref_gene_id ref_id class_code qry_gene_id qry_id num_exons FPKM TPM cov len major_iso_id ref_match_len"
REFMAP_COLUMNS = "ref_gene ref_id class_code qry_id_list"
ROWS_AT_ONCE = 20_000


def rows_of(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    """Rows of Python values, made a slice at a time to bound memory."""
    for first in range(0, len(columns[0]), ROWS_AT_ONCE):
        yield from zip(*(column[first : first + ROWS_AT_ONCE].tolist() for column in columns), strict=True)


def of_targets(column: np.ndarray, targets: Int64s, missing: str = "-") -> np.ndarray:
    """A column of the reference for each of the targets, where -1 is none."""
    return np.append(column.astype(object), missing)[targets]


def _expression(dataset: Dataset) -> list[np.ndarray]:
    return [np.nan_to_num(dataset.column(name)) for name in ("FPKM", "TPM", "cov")]


def _labels(dataset: Dataset) -> np.ndarray:
    return dataset.gene_ids + "|" + dataset.ids


def _lists(words: np.ndarray, cells: Int64s, count: int) -> Iterator[str]:
    """The words of each cell in turn, joined by commas."""
    offsets, members = bucket(cells, count)
    ordered = words[members].tolist()
    return (",".join(ordered[first:last]) or "-" for first, last in pairwise(offsets.tolist()))


def tmap_lines(comparison: Comparison, file: int) -> Iterator[str]:
    result, reference = comparison.queries[file], comparison.reference
    query, transcripts = result.dataset, result.dataset.transcripts
    targets = comparison.targets[comparison.files == file]
    columns = (
        of_targets(reference.gene_ids, targets),
        of_targets(reference.ids, targets),
        comparison.codes[comparison.files == file],
        query.gene_ids,
        query.ids,
        transcripts.exon_counts,
        *_expression(query),
        transcripts.lengths,
        query.ids[result.loci.longest[result.loci.of]],
        of_targets(reference.transcripts.lengths, targets),
    )
    in_file_order = np.argsort(transcripts.rows)
    yield TMAP_COLUMNS.replace(" ", "\t")
    template = "%s\t%s\t%c\t%s\t%s\t%d\t%.6f\t%.6f\t%.6f\t%d\t%s\t%s"
    yield from map(template.__mod__, rows_of(*(column[in_file_order] for column in columns)))


def refmap_lines(comparison: Comparison, file: int) -> Iterator[str]:
    result, reference = comparison.queries[file], comparison.reference
    query, hits = result.dataset, result.classes.hits
    query_exons = query.transcripts.exon_counts[hits.query]
    target_exons = reference.transcripts.exon_counts[hits.target]
    row = 128 * np.argsort(comparison.reference_loci.members)[hits.target] + RANKS[hits.code]
    keys = (
        row,
        np.where(target_exons > 1, -hits.sites, query_exons > 1),
        -hits.score,
        np.abs(query_exons - target_exons),
        query_exons,
        query.preference()[hits.query],
    )
    order = np.lexsort(keys[::-1])
    opens = run_starts(row[order])
    targets, codes = hits.target[order[opens]], hits.code[order[opens]]
    lists = _lists(_labels(query)[hits.query[order]], np.cumsum(opens) - 1, len(targets))
    yield REFMAP_COLUMNS.replace(" ", "\t")
    heads = rows_of(reference.gene_names[targets], reference.ids[targets], codes)
    for (gene, target, code), members in zip(heads, lists, strict=True):
        yield f"{gene}\t{target}\t{code:c}\t{members}"


def tracking_lines(comparison: Comparison, prefix: str) -> Iterator[str]:
    consensus, pooled, models = comparison.consensus, comparison.pooled, comparison.consensus.models
    cells = [_tracking_cells(comparison, file) for file in range(len(comparison.queries))]
    heads = rows_of(
        np.arange(1, len(consensus) + 1),
        pooled.exon_counts[models],
        pooled.lengths[models],
        consensus.xloc + 1,
        of_targets(_labels(comparison.reference), comparison.targets[models]),
        comparison.codes[models],
    )
    for (number, exons, length, xloc, target, code), *members in zip(heads, *cells, strict=True):
        yield f"{prefix}_{number:08d}|{exons}|{length}\tXLOC_{xloc:06d}\t{target}\t{code:c}\t" + "\t".join(members)


def _tracking_cells(comparison: Comparison, file: int) -> Iterator[str]:
    query = comparison.queries[file].dataset
    offsets, members = bucket(comparison.consensus.of[comparison.files == file], len(comparison.consensus))
    columns = query.gene_ids, query.ids, query.transcripts.exon_counts, *_expression(query), query.transcripts.lengths
    entries = map("%s|%s|%d|%.6f|%.6f|%.6f|%d".__mod__, rows_of(*(column[members] for column in columns)))
    for (count,) in rows_of(np.diff(offsets)):
        yield f"q{file + 1}:" + ",".join([next(entries) for _ in range(count)]) if count else "-"


def loci_lines(comparison: Comparison, contigs: list[str]) -> Iterator[str]:
    xlocs = comparison.xlocs
    reached = np.flatnonzero(xlocs.of_reference >= 0)
    cells = [_lists(_labels(comparison.reference)[reached], xlocs.of_reference[reached], len(xlocs))]
    for file, query in enumerate(comparison.queries):
        cells.append(_lists(query.dataset.ids, xlocs.of_queries[comparison.files == file], len(xlocs)))
    heads = rows_of(np.arange(1, len(xlocs) + 1), xlocs.contig, xlocs.strand, xlocs.starts + 1, xlocs.ends)
    for (number, contig, strand, start, end), *members in zip(heads, *cells, strict=True):
        yield f"XLOC_{number:06d}\t{contigs[contig]}[{STRAND_SIGNS[strand]}]{start}-{end}\t" + "\t".join(members)
