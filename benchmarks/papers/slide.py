"""The simulation of SLIDE's paper: genes of 3 to 10 sub-exons with 500 pairs of 37 bases each.

python benchmarks/papers/slide.py WORK ANNOTATION
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from common import (
    COLOURS,
    STRINGTIE,
    Accuracy,
    Bench,
    accuracy,
    by_gene,
    grouped_by_gene,
    mean_accuracy,
    paper_settings,
    parser_for,
    print_table,
    truth_of,
)
from matplotlib.axes import Axes

from isoquant_cli.annotation.build import Transcript
from isoquant_cli.simulate.settings import Sequencing, scaled_bias

SIZES = range(3, 11)
RUNS = 3
PAIRS_PER_GENE = 500
SEQUENCING = Sequencing(read_length=37, fragment_mean=166, fragment_spread=0.16, strandedness="none")
EVERY_ISOFORM = {"genes_on": 1, "gene_spread": 0, "isoforms_on": 1, "isoform_spread": 0.8, "full_length_favour": 0}
VARIANTS = {  # the tool, whether it gets the exon boundaries, and its flags
    "SLIDE": ("SLIDE", True, {}),
    "SLIDE, normal lengths": ("SLIDE", True, {"length_model": "normal"}),
    "SLIDE, single reads": ("SLIDE", True, {"single_end": True}),
    "SLIDE, no annotation": ("SLIDE", False, {}),
    "default, no annotation": ("default", False, {}),
    "StringTie, no annotation": (STRINGTIE, False, {}),
}


def sub_exons(gene: list[Transcript]) -> int:
    exons = {exon for transcript in gene for exon in transcript.exons}
    pieces = pairwise(sorted({site for exon in exons for site in exon}))
    return sum(any(start <= low and high <= end for start, end in exons) for low, high in pieces)


def main() -> None:
    bench = Bench(parser_for(__doc__, genes=300).parse_args())
    annotation = bench.choose_genes(lambda gene: sub_exons(gene) in SIZES)
    size = {gene[0].gene_id: sub_exons(gene) for gene in by_gene(annotation)}
    scores: dict[tuple[str, int], list[Accuracy]] = defaultdict(list)
    for seed in range(RUNS):
        settings = paper_settings(
            PAIRS_PER_GENE * len(size), EVERY_ISOFORM, sequencing=SEQUENCING, bias=scaled_bias(0), seed=seed
        )
        sample, made = bench.simulate(str(seed), settings)
        true = grouped_by_gene(truth_of(made), annotation)
        for number, (name, (tool, bounded, options)) in enumerate(VARIANTS.items()):
            guide, flags = (bench.annotation, options | {"boundaries_only": True}) if bounded else (None, options)
            found = grouped_by_gene(bench.discover(tool, f"{seed}_{number}", sample, guide, **flags), annotation)
            for gene, isoforms in true.items():
                scores[name, size[gene]].append(accuracy(found[gene], isoforms))
    sizes = [one for one in SIZES if ("SLIDE", one) in scores]
    means = {name: [mean_accuracy(scores[name, one]) for one in sizes] for name in VARIANTS}
    rows = [
        ["Genes", *(len(scores["SLIDE", one]) // RUNS for one in sizes)],
        *([name, *row] for name, row in means.items()),
    ]
    print_table("Mean precision / recall of a gene", ["Sub-exons", *sizes], rows)

    def draw(*panels: Axes) -> None:
        for name, (tool, bounded, options) in VARIANTS.items():
            for panel, values in zip(panels, np.transpose(means[name]), strict=True) if not options else ():
                panel.plot(sizes, values, "o-" if bounded else "o:", color=COLOURS[tool], label=name)
        for panel, name in zip(panels, ("Precision", "Recall"), strict=True):
            panel.set(xlabel="Sub-exons", ylabel=f"{name} (%)", ylim=(60, 102))

    bench.plot(2, draw)


if __name__ == "__main__":
    main()
