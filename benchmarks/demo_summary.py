"""Print what `make demo` found beside the truth. Its one argument is the demo's folder."""

import csv
import sys
from pathlib import Path

import numpy as np

from isoquant_cli.annotation.build import to_transcripts
from isoquant_cli.annotation.load import load_annotation

Chain = tuple[str, tuple[int, ...]]


def chains(path: Path) -> dict[Chain, str]:
    """The id of each spliced transcript, by its introns."""
    spliced = (model for model in to_transcripts(load_annotation(path)) if len(model.exons) > 1)
    return {(model.contig, tuple(np.ravel(model.exons)[1:-1].tolist())): model.id for model in spliced}


def counts(path: Path) -> dict[str, float]:
    with path.open() as table:
        return {row["transcript_id"]: float(row["count"]) for row in csv.DictReader(table, delimiter="\t")}


def main(folder: Path) -> None:
    true, guide = chains(folder / "sample/truth.gtf"), chains(folder / "sample/guide.gtf")
    found = chains(folder / "discover/transcripts.gtf")
    print(f"\nThe sample holds {len(true)} spliced isoforms; the guide lacks {len(true.keys() - guide)} of them.\n")
    print(f"{'':28}{'listed':>8}{'right':>8}{'wrong':>8}")
    rows = {"the guide": set(guide), "discover": set(found), "  of these, not in the guide": found.keys() - guide}
    for name, listed in rows.items():
        print(f"{name:28}{len(listed):8}{len(listed & true.keys()):8}{len(listed - true.keys()):8}")

    drawn, estimated = counts(folder / "sample/truth.tsv"), counts(folder / "quantify/transcripts.tsv")
    pairs = np.array([(drawn[name], estimated[found[chain]]) for chain, name in true.items() if chain in found])
    error = np.median(np.abs(pairs[:, 1] / pairs[:, 0] - 1))
    print(f"\nquantify's counts for the {len(pairs)} right isoforms are off by {error:.1%} at the median.")
    print(f"Open {folder / 'discover/report.html'} to look at the run.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
