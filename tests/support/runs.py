"""Commands run in process, and their result folders as plain values."""

import numpy as np

from isoquant_cli.cli.main import run

TIMED = ("run.json", "report.html")
EVERY_METHOD = ["discover", "discover --method cidane", "discover --method slide", "discover --as-published"]


def command(*words):
    return run([str(word) for word in words])


def contents(folder, without=TIMED):
    """Every file's bytes, and None for every folder, hidden ones too."""
    paths = (path for path in folder.rglob("*") if path.name not in without)
    return {str(path.relative_to(folder)): path.read_bytes() if path.is_file() else None for path in paths}


def numbers(cells):
    return np.array(cells, float)


def write_genes(path, transcripts):
    """A GTF of {"gene/transcript": "100-200,300-400"} on chr1's plus strand, 0-based and half-open."""
    with path.open("w", encoding="utf-8") as file:
        for name, exons in transcripts.items():
            gene, transcript = name.split("/")
            for exon in exons.split(","):
                start, end = map(int, exon.split("-"))
                ids = f'gene_id "{gene}"; transcript_id "{transcript}";'
                file.write(f"chr1\ttest\texon\t{start + 1}\t{end}\t.\t+\t.\t{ids}\n")
    return path
