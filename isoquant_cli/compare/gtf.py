"""The annotated GTF of one query, or the combined GTF of consensus transcripts."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from isoquant_cli.arrays import Bools, Int64s
from isoquant_cli.compare.codes import RANKS, WEAKEST_OVERLAP
from isoquant_cli.compare.comparison import Comparison
from isoquant_cli.compare.consensus import Layout
from isoquant_cli.compare.intervals import run_starts
from isoquant_cli.compare.tables import of_targets, rows_of
from isoquant_cli.compare.transcripts import STRAND_SIGNS


def gtf_records(
    comparison: Comparison, layout: Layout, chosen: Bools, contigs: list[str], prefix: str | None
) -> Iterator[str]:
    """The lines of each chosen transcript. With a `prefix` for consensus ids, the GTF is the combined one."""
    attributes = {name: values[chosen] for name, values in _attributes(comparison, layout, prefix).items()}
    transcripts = layout.transcripts.take(np.flatnonzero(chosen))
    sources = comparison.pool(lambda query: query.column("source"))[comparison.consensus.models[layout.groups[chosen]]]
    exons = rows_of(transcripts.exons[:, 0] + 1, transcripts.exons[:, 1])
    places = transcripts.contig, transcripts.strand, transcripts.starts + 1, transcripts.ends, transcripts.exon_counts
    names = list(attributes)
    for contig, strand, start, end, count, source, *values in rows_of(*places, sources, *attributes.values()):
        before, after = f"{contigs[contig]}\t{source}\t", f"\t.\t{STRAND_SIGNS[strand]}\t.\t"
        pairs = [f'{name} "{value}";' for name, value in zip(names, values, strict=True) if value]
        ids = f"{after}{pairs[0]} {pairs[1]}"
        lines = [
            f'\n{before}exon\t{left}\t{right}{ids} exon_number "{number}";'
            for number, (left, right) in enumerate(islice(exons, count), 1)
        ]
        yield f"{before}transcript\t{start}\t{end}{after}{' '.join(pairs)}{''.join(lines)}"


def _numbered(template: str, numbers: Int64s) -> np.ndarray:
    """Names that count from 1. Equal names are one object."""
    return np.array([template % number for number in range(1, numbers.max(initial=0) + 2)], dtype=object)[numbers]


def _attributes(comparison: Comparison, layout: Layout, prefix: str | None) -> dict[str, np.ndarray]:
    """Each attribute's values in the order of the GTF; an empty value is left out."""
    consensus, reference = comparison.consensus, comparison.reference
    models = consensus.models[layout.groups]
    codes, targets = comparison.codes[models], comparison.targets[models]
    in_gene = np.where(RANKS[codes] <= WEAKEST_OVERLAP, targets, -1)

    def own_or(name: str, fallback: np.ndarray) -> np.ndarray:
        own = comparison.pool(lambda query: query.column(name))[models]
        return np.where(own != "", own, fallback)

    def unless_equal(values: np.ndarray, printed: np.ndarray) -> np.ndarray:
        return np.where(values == printed, "", values)

    gene_name = own_or("gene_name", of_targets(reference.gene_names, in_gene, ""))
    own_ids = comparison.pool(lambda query: query.ids)[consensus.models]
    xloc = _numbered("XLOC_%06d", consensus.xloc[layout.groups])
    if prefix is None:
        ids, gene_id = own_ids, comparison.pool(lambda query: query.gene_ids)[models]
        origin = {
            "xloc": xloc,
            "ref_gene_id": own_or("ref_gene_id", unless_equal(of_targets(reference.gene_ids, in_gene, ""), gene_id)),
            "ref_gene_name": own_or(
                "ref_gene_name", unless_equal(of_targets(reference.column("gene_name"), in_gene, ""), gene_name)
            ),
        }
    else:
        ids, gene_id = _numbered(prefix.replace("%", "%%") + "_%08d", np.arange(len(consensus))), xloc
        origin = {"oId": own_ids[layout.groups]}
    attributes = {
        "transcript_id": ids[layout.groups],
        "gene_id": gene_id,
        "gene_name": gene_name,
        **origin,
        "contained_in": of_targets(ids, layout.containers, ""),
        "cmp_ref": of_targets(reference.ids, targets, ""),
        "class_code": np.array([chr(code) for code in range(len(RANKS))], dtype=object)[codes],
        "cmp_ref_gene": unless_equal(of_targets(reference.gene_names, targets, ""), gene_name),
        "tss_id": _numbered("TSS%d", layout.tss),
    }
    if len(comparison.queries) > 1:
        cells = np.sort(consensus.of * len(comparison.queries) + comparison.files)
        attributes["num_samples"] = np.bincount(cells[run_starts(cells)] // len(comparison.queries))[layout.groups]
    return attributes
