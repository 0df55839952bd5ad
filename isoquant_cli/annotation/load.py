"""Loading an annotation."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from isoquant_cli.annotation.build import Transcript, from_transcripts
from isoquant_cli.annotation.model import Annotation
from isoquant_cli.formats.repairs import Repairs
from isoquant_cli.formats.text import read_blocks


def load_annotation(path: Path | str, attributes: Sequence[str] = ()) -> Annotation:
    """The transcripts of a GTF or GFF3 file. `attributes` are kept as labels."""
    notes: dict[str, dict[str, str]] = {}
    found: dict[str, tuple[str, int, list[tuple[int, int]]]] = {}
    for _, block in read_blocks(Path(path), Repairs()):
        for cells in (line.split("\t") for line in block.decode().split("\n")):
            if len(cells) < 9 or cells[2] == "gene":
                continue
            values = dict(re.findall(r'(\w+)[ =]"?([^";]*)', cells[8]), source=cells[1])
            owners = values.get("Parent" if cells[2] == "exon" else "ID") or values.get("transcript_id", "")
            for name in owners.split(","):
                notes.setdefault(name, values)
                if cells[2] == "exon":
                    entry = found.setdefault(name, (cells[0], {"+": 1, "-": -1}.get(cells[6], 0), []))
                    entry[2].append((int(cells[3]) - 1, int(cells[4])))
    transcripts = []
    for name, (contig, strand, exons) in found.items():
        merged: list[tuple[int, int]] = []
        for start, end in sorted(exons):
            if merged and start <= merged[-1][1]:
                start, end = merged[-1][0], max(end, merged.pop()[1])
            merged.append((start, end))
        gene = notes[name].get("gene_id") or notes[name].get("Parent", name)
        transcripts.append(Transcript(name, gene, contig, strand, merged, notes[name].get("gene_name", "")))
    labels = {key: [notes[name].get(key, "") for name in found] for key in ("source", "gene_name", *attributes)}
    return replace(from_transcripts(transcripts), labels=labels)
