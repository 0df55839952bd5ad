"""Whole runs of the commands on loci drawn as text. Every result is also checked for soundness."""

import random
from itertools import count, pairwise
from types import SimpleNamespace

import pytest

from isoquant_cli.annotation.model import Annotation
from isoquant_cli.annotation.write import write_gtf
from tests.support.loci import chain
from tests.support.reads import make_bam
from tests.support.runs import command, numbers
from tests.support.soundness import assert_sound, transcripts_in


@pytest.fixture
def run(tmp_path):
    """A sample is a file or lines for `make_bam`; the annotation is an Annotation, a file or its text."""
    calls = count()

    def run(name, *samples, annotation=None, options=(), contigs=None):
        folder = tmp_path / f"run{next(calls)}"
        folder.mkdir()
        files = [
            make_bam(folder / f"s{number}.bam", "\n".join(sample), contigs) if isinstance(sample, list) else sample
            for number, sample in enumerate(samples)
        ]
        guide = folder / "genes.gtf" if isinstance(annotation, Annotation | str) else annotation
        if isinstance(annotation, Annotation):
            write_gtf(guide, annotation)
        elif isinstance(annotation, str):
            guide.write_text(annotation)
        words = [*name.split(), *files, *(["-a", guide] if guide else []), *options, "-o", folder / "out", "-p", 1]
        assert command(*words) == 0
        result = assert_sound(folder / "out", guide)
        table = result.table("transcripts.tsv")
        found = transcripts_in(result.path / "transcripts.gtf") if name != "quantify" else {}
        return SimpleNamespace(
            result=result,
            table=table,
            counts=dict(zip(table["transcript_id"], numbers(table["count"]).tolist(), strict=True)),
            isoforms=list(found.values()),
            chains=sorted(chain(one.exons) for one in found.values()),
            warnings="\n".join(result.record["warnings"]),
            fates=result.record["fragments"],
        )

    return run


@pytest.fixture
def genome_of(tmp_path):
    """Random bases on chr1, with the splice motifs of the minus strand at the introns of these exons."""

    def genome_of(exons):
        bases = random.Random(0).choices("ACGT", k=20_000)
        for start, end in list(pairwise(chain(exons)))[::2]:
            bases[start : start + 2], bases[end - 2 : end] = "CT", "AC"
        (tmp_path / "genome.fa").write_text(f">chr1\n{''.join(bases)}\n")
        return tmp_path / "genome.fa"

    return genome_of
