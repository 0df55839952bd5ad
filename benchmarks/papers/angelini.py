"""The comparison of Angelini et al.: three modes of action, with a complete or incomplete annotation, by depth.

python benchmarks/papers/angelini.py WORK ANNOTATION
"""

import random
from pathlib import Path

import numpy as np
from common import (
    COLOURS,
    STRINGTIE,
    Bench,
    Isoforms,
    Sample,
    accuracy,
    by_chain,
    is_spliced_gene,
    isoforms_of,
    levels_in,
    paper_settings,
    parser_for,
    print_table,
    transcripts_of,
    truth_of,
)
from matplotlib.axes import Axes

from isoquant_cli import quantify_isoforms

DEPTHS = (0.25, 1, 5, 20)  # millions of pairs in the paper, which are scaled by the number of transcripts
PAPER_TRANSCRIPTS = 13_123
INCOMPLETE = 0.7
CLASS_BOUNDS = (0.05, 0.74)  # quantiles of true abundance between low, medium and high
SOME_ON = {"genes_on": 0.8, "isoforms_on": 0.25, "gene_spread": 2.0}
TOOLS = ("default", STRINGTIE)
MODES = ((1, "complete"), (1, "incomplete"), (2, "complete"), (2, "incomplete"), (3, "none"))


def run(bench: Bench, tool: str, mode: int, case: str, sample: Sample, guide: Path | None) -> Isoforms:
    """Mode 1 quantifies the annotation, mode 2 takes it as a guide, and mode 3 has none."""
    if mode > 1 or guide is None:
        return bench.discover(tool, case, sample, guide)
    if tool == STRINGTIE:
        return isoforms_of(bench.stringtie(case, sample, guide, "-e"))
    output, transcripts = bench.work / tool / case, transcripts_of(guide)
    if not (bench.args.resume and (output / "run.json").exists()):
        quantify_isoforms(sample.reads, annotation=guide, genome=sample.genome, output=output, workers=1)
    return by_chain(transcripts, levels_in(output / "transcripts.tsv", transcripts))


def details(found: Isoforms, true: Isoforms) -> list[object]:
    """Precision and recall, recall by class, and the medians of |E1| in percent and of E2 and E3 in TPM."""
    levels = np.array([one.tpm for one in true.values()])
    seen, kind = (
        np.array([chain in found for chain in true]),
        np.searchsorted(np.quantile(levels, CLASS_BOUNDS), levels),
    )
    recalls = " / ".join(f"{100 * seen[kind == number].mean():.0f}" for number in range(3))
    first = [100 * abs(found[chain].tpm / one.tpm - 1) for chain, one in true.items() if chain in found]
    second = [one.tpm for chain, one in found.items() if chain not in true]
    medians = (f"{np.median(errors):.0f}" if len(errors) else "" for errors in (first, second, levels[~seen]))
    return [accuracy(found, true), recalls, *medians]


def main() -> None:
    bench = Bench(parser_for(__doc__, genes=100).parse_args())
    annotation = bench.choose_genes(is_spliced_gene)
    kept = random.Random(1).sample(annotation, round(INCOMPLETE * len(annotation)))
    guides = {"complete": bench.annotation, "incomplete": bench.write("incomplete.gtf", kept), "none": None}
    f1, rows = {}, []
    for depth in DEPTHS:
        pairs = round(depth * 1e6 * len(annotation) / PAPER_TRANSCRIPTS)
        sample, made = bench.simulate(str(depth), paper_settings(pairs, SOME_ON))
        true = truth_of(made)
        for mode, guide in MODES:
            for tool in TOOLS:
                found = run(bench, tool, mode, f"{depth}_{mode}_{guide}", sample, guides[guide])
                f1[tool, mode, guide, depth] = accuracy(found, true).f1 / 100
                rows += [[mode, guide, tool, *details(found, true)]] if depth == DEPTHS[-1] else []
    print_table(
        "F-measure by depth: default / StringTie",
        ["Mode", "Annotation", *(f"{depth}M" for depth in DEPTHS)],
        (
            [*mode, *(" / ".join(f"{f1[tool, *mode, depth]:.2f}" for tool in TOOLS) for depth in DEPTHS)]
            for mode in MODES
        ),
    )
    header = ["Mode", "Annotation", "Tool", "Precision / recall", "Recall: low / medium / high", "E1 (%)", "E2", "E3"]
    print_table(f"At {DEPTHS[-1]}M", header, rows)

    def draw(*panels: Axes) -> None:
        for mode, guide in MODES:
            for tool in TOOLS:
                style, label = ("o:", f"{tool}, incomplete") if guide == "incomplete" else ("o-", tool)
                values = [f1[tool, mode, guide, depth] for depth in DEPTHS]
                panels[mode - 1].semilogx(DEPTHS, values, style, color=COLOURS[tool], label=label)
            panels[mode - 1].set(title=f"Mode {mode}", xlabel="Depth (as millions of pairs)", ylabel="F", ylim=(0, 1))

    bench.plot(3, draw)


if __name__ == "__main__":
    main()
