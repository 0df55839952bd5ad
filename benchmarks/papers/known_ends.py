"""What --tss and --polya gain for each method, on simulated reads and on real ones with real poly(A) sites.

python benchmarks/papers/known_ends.py WORK ANNOTATION [--real BAM ANNOTATION GENOME POLYA]
"""

from pathlib import Path

import numpy as np
from common import (
    COLOURS,
    METHODS,
    Bench,
    Isoforms,
    Sample,
    accuracy,
    chains_of,
    half_of_each_gene,
    is_spliced_gene,
    parser_for,
    print_table,
    transcripts_of,
    truth_of,
)
from matplotlib.axes import Axes

from isoquant_cli.annotation.build import Transcript
from isoquant_cli.simulate.settings import Settings

PAIRS_PER_GENE = 1000
SEEN = 0.8  # share of true ends that have a peak
JITTER = 10  # bases
DECOYS = 0.5  # peaks at a random exonic base, for each true one
NEAR = 50  # bases within which an end is right


def end_of(transcript: Transcript, three_prime: bool) -> int:
    return transcript.exons[-1][1] - 1 if (transcript.strand > 0) == three_prime else transcript.exons[0][0]


def write_peaks(path: Path, transcripts: list[Transcript], three_prime: bool) -> Path:
    random, peaks = np.random.default_rng(int(three_prime)), []
    for (contig, strand, end), one in {(t.contig, t.strand, end_of(t, three_prime)): t for t in transcripts}.items():
        if random.random() < SEEN:
            peaks.append((contig, max(round(random.normal(end, JITTER)), 0), strand))
            if random.random() < DECOYS:
                peaks.append((contig, int(random.integers(*one.exons[random.integers(len(one.exons))])), strand))
    path.write_text("".join(f"{contig}\t{at}\t{at + 1}\t.\t1\t{'-+'[strand > 0]}\n" for contig, at, strand in peaks))
    return path


def right_ends(found: Isoforms, true: Isoforms) -> float:
    """Of the isoforms with the right introns, the percentage with both ends right too."""
    pairs = [(found[chain].transcript, one.transcript) for chain, one in true.items() if chain in found]
    misses = [max(abs(a.exons[0][0] - b.exons[0][0]), abs(a.exons[-1][1] - b.exons[-1][1])) for a, b in pairs]
    return 100 * float(np.mean(np.array(misses) <= NEAR))


def simulated(bench: Bench) -> None:
    bench.choose_genes(is_spliced_gene)
    sample, made = bench.simulate(
        "reads", Settings(fragments=PAIRS_PER_GENE * bench.args.genes, purity=0.6, completeness=0.6)
    )
    true, transcripts = truth_of(made), transcripts_of(made.truth_gtf)
    peaks = {name: write_peaks(bench.work / f"{name}.bed", transcripts, name == "polya") for name in ("tss", "polya")}
    f1, rows = {}, []
    for tool in METHODS:
        rows.append([tool])
        for name, guide in (("No annotation", None), ("Guide", made.guide)):
            runs = [bench.discover(tool, f"{bool(guide)}_{bool(ends)}", sample, guide, **ends) for ends in ({}, peaks)]
            f1[name, tool] = [accuracy(found, true).f1 for found in runs]
            rows[-1] += [
                "{:.1f} to {:.1f}".format(*f1[name, tool]),
                " to ".join(f"{right_ends(one, true):.0f}" for one in runs),
            ]
    print_table("Without and with known ends", ["", "No annotation: F1", "Ends right", "Guide: F1", "Ends right"], rows)

    def draw(*panels: Axes) -> None:
        for panel, name in zip(panels, ("No annotation", "Guide"), strict=True):
            for tool in METHODS:
                panel.plot(["without", "with known ends"], f1[name, tool], "o-", color=COLOURS[tool], label=tool)
            panel.set(title=name, ylabel="F1 (%)", xlim=(-0.3, 1.4))

    bench.plot(2, draw)


def real(bench: Bench, reads: Path, annotation: Path, genome: Path, sites: Path) -> None:
    whole, sample = transcripts_of(annotation), Sample([reads], genome)
    half, listed, rows = half_of_each_gene(whole), chains_of(whole), []
    guides = ((None, set()), (bench.write("half.gtf", half), chains_of(half)))
    for tool in METHODS:
        rows.append([tool])
        for guide, given in guides:
            for polya in (None, sites):
                novel = (
                    bench.discover(tool, f"real_{bool(guide)}_{bool(polya)}", sample, guide, polya=polya).keys() - given
                )
                rows[-1].append(f"{len(novel & listed)} of {len(novel)}")
    header = ["", "No annotation", "with sites", "Half the annotation", "with sites"]
    print_table("Real reads: annotated isoforms among the novel ones", header, rows)


def main() -> None:
    parser = parser_for(__doc__, genes=250)
    parser.add_argument("--real", type=Path, nargs=4)
    bench = Bench(parser.parse_args())
    simulated(bench)
    if bench.args.real:
        real(bench, *bench.args.real)


if __name__ == "__main__":
    main()
