"""Annotations as their makers write them, through both commands."""

import pytest

from tests.support.loci import tile
from tests.support.reads import make_bam
from tests.support.runs import command

pytestmark = pytest.mark.parametrize("name", ["discover", "quantify"])

READS = tile("1000-1500,2000-2500", 20)
IDS = 'gene_id "G"; transcript_id "T";'


def line(feature, start, end, attributes, strand="+", contig="chr1"):
    return f"{contig}\ttest\t{feature}\t{start + 1}\t{end}\t.\t{strand}\t.\t{attributes}\n"


def gene(attributes, feature="exon", **place):
    return line(feature, 1000, 1500, attributes, **place) + line(feature, 2000, 2500, attributes, **place)


@pytest.mark.parametrize(
    ("text", "transcript", "gene_id", "warned"),
    [
        (line("gene", 1000, 2500, 'gene_id "G"; transcript_id "";') + gene(IDS), "T", "G", False),
        (line("gene", 1000, 2500, 'gene_id "G"; transcript_id "G";') + gene(IDS), "T", "G", False),
        (line("gene", 1000, 2500, "ID=G") + line("mRNA", 1000, 2500, "ID=G;Parent=G") + gene("Parent=G"), *"GG", False),
        (gene(IDS, "CDS"), "T", "G", True),
        (gene('transcript_id "T";'), "T", "T", True),
    ],
    ids=["empty id on a gene", "real id on a gene", "one id for both", "only CDS", "no gene id"],
)
def test_one_gene_and_one_transcript_come_out(run, name, text, transcript, gene_id, warned):
    done = run(name, READS, annotation=text)
    assert done.counts == pytest.approx({transcript: len(READS)}, abs=1)
    assert (done.table["gene_id"], done.table["length"]) == ([gene_id], ["1000"])
    assert ("genes.gtf" in done.warnings) == warned


@pytest.mark.parametrize("strands", ["??", "+-"])
def test_a_trans_spliced_transcript_is_named_and_the_rest_runs(run, name, strands):
    odd = 'gene_id "M"; transcript_id "mdg4";'
    text = gene(IDS) + line("exon", 5000, 5300, odd, strands[0]) + line("exon", 6000, 6300, odd, strands[1])
    done = run(name, READS, annotation=text)
    assert list(done.counts) == ["T"]
    assert "mdg4" in done.warnings


def test_copies_of_an_id_on_two_contigs_keep_their_own_reads(run, name):
    copy = [f"chr2 {read}" for read in tile("1000-1500,2000-2500", 40)]
    done = run(name, READS + copy, annotation=gene(IDS) + gene(IDS, contig="chr2"))
    assert list(done.counts.values()) == pytest.approx([len(READS), len(copy)], abs=1)
    assert all(transcript.startswith("T") for transcript in done.counts)
    assert "genes.gtf" in done.warnings


@pytest.mark.parametrize(
    ("last", "fault"), [(line("exon", 3000, 3500, IDS).replace("\t", " "), "spaces"), ("chr1\ttest\texon\t30", "short")]
)
def test_a_broken_line_is_named(tmp_path, capsys, name, last, fault):
    (tmp_path / "genes.gtf").write_text(gene(IDS) + last)
    reads = make_bam(tmp_path / "reads.bam", READS[0])
    assert command(name, reads, "-a", tmp_path / "genes.gtf", "-o", tmp_path / "out", "-p", 1) == 1
    message = capsys.readouterr().err
    assert "genes.gtf: line 3" in message and fault in message
    assert not (tmp_path / "out").exists()
