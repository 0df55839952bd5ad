"""Genes and isoforms keep their identity through the commands."""

import re

import pytest

from isoquant_cli.annotation.build import Transcript, from_transcripts
from tests.support.loci import annotate, chain, exons, tile
from tests.support.runs import EVERY_METHOD

LEFT, RIGHT = "1000-1400,2000-2200,3000-3500", "3600-4000,5000-5200,6000-6500"
SKIPPED = "1000-1400,3000-3500"


@pytest.mark.parametrize("name", [*EVERY_METHOD, "quantify"])
def test_a_few_bridging_reads_leave_close_and_nested_genes_apart(run, name):
    nested = "4200-4800"
    own = {"A_a": tile(LEFT, 40), "B_b": tile(RIGHT, 60), "C_c": tile(nested, 40)}
    bridges = [
        "3400-3475 .. 3620-3695",
        "3460-3535 .. 3610-3685",
        "2160-2200,5000-5035 XS:A:+ x2",
        "3950-4025 .. 4210-4285",
    ]
    reads = [*own["A_a"], *own["B_b"], *own["C_c"], *bridges]
    done = run(name, reads, annotation=annotate(A_a=LEFT, B_b=RIGHT, C_c=nested))
    assert done.counts == pytest.approx({transcript: len(lines) for transcript, lines in own.items()}, rel=0.05)
    assert done.table["gene_id"] == ["A", "B", "C"]


@pytest.mark.parametrize("name", EVERY_METHOD)
@pytest.mark.parametrize(
    "through",
    [
        "1000-1400,2000-2200,5000-5200,6000-6500",
        "1000-1400,2000-2200,3000-4000,5000-5200,6000-6500",
        "1000-1400,2000-2200,4400-4600,5000-5200,6000-6500",
    ],
)
def test_read_through_does_not_unite_two_genes(run, name, through):
    done = run(name, tile(LEFT, 40) + tile(RIGHT, 40) + tile(through, 30), annotation=annotate(A_a=LEFT, B_b=RIGHT))
    genes = dict(zip(done.table["transcript_id"], done.table["gene_id"], strict=True))
    assert (genes["A_a"], genes["B_b"]) == ("A", "B")


@pytest.mark.parametrize("name", EVERY_METHOD)
def test_a_new_isoform_has_its_genes_id_and_name(run, name):
    done = run(name, tile(LEFT, 40) + tile(SKIPPED, 40), annotation=annotate(A_a=LEFT))
    assert done.chains == sorted([chain(LEFT), chain(SKIPPED)])
    assert {(one.gene_id, one.gene_name) for one in done.isoforms} == {("A", "a")}
    assert "A_a" in done.counts


@pytest.mark.parametrize("name", [*EVERY_METHOD, "quantify"])
@pytest.mark.parametrize("shape", [LEFT, "1000-2500"])
def test_identical_transcripts_of_two_genes_share_equally_and_are_marked(run, name, shape):
    reads = tile(shape, 40)
    done = run(name, reads, annotation=annotate(A_a=shape, B_b=shape))
    assert done.counts == pytest.approx({"A_a": len(reads) / 2, "B_b": len(reads) / 2}, abs=1)
    assert done.table["group"] == ["A_a", "A_a"]


def test_a_short_isoform_of_one_sample_survives_beside_the_long_one_of_another(run):
    long, short = "1000-1400,2000-2200,3000-3200,4000-4500", "1000-1400,2000-2200,3000-3700"
    assert run("discover", tile(long, 60), tile(short, 60)).chains == [chain(short), chain(long)]


def test_exons_of_the_minus_strand_are_numbered_from_the_five_prime_end(run):
    done = run("discover", tile(LEFT, 40, "-") + tile(SKIPPED, 40, "-"), annotation=annotate(A_a=LEFT + " -"))
    for file in ("transcripts.gtf", "extended.gtf"):
        text = (done.result.path / file).read_text()
        assert re.findall(r'\texon\t(\d+)\t.*exon_number "1"', text) == ["3001", "3001"]


@pytest.mark.parametrize(("name", "guided"), [("quantify", True), ("discover", True), ("discover", False)])
def test_stray_long_introns_do_not_chain_genes(run, name, guided):
    starts = range(10_000, 900_000, 150_000)
    genes = {f"G{at}_t": f"{at}-{at + 500},{at + 1000}-{at + 1500}" for at in starts}
    reads = [read for shape in genes.values() for read in tile(shape, 20)]
    reads += [f"{at + 1200}-{at + 1240},{at + 150_100}-{at + 150_135} XS:A:+" for at in starts[:-1]]
    done = run(name, reads, annotation=annotate(**genes) if guided else None)
    assert len(set(done.table["gene_id"])) == len(done.counts) == len(genes)


def test_the_extended_annotation_serves_as_the_next_guide(run):
    reads = tile(LEFT, 40) + tile(SKIPPED, 40) + tile("8000-8500,9000-9500", 40) + tile("15000-16500", 60)
    first = run("discover", reads, annotation=annotate(A_a=LEFT))
    extended = first.result.path / "extended.gtf"
    assert first.result.record["transcripts"]["novel"] == 3
    assert run("quantify", reads, annotation=extended).counts == pytest.approx(first.counts, rel=0.05)
    again = run("discover", reads, annotation=extended)
    assert again.isoforms == first.isoforms
    assert again.result.record["transcripts"]["novel"] == 0


def test_a_pile_of_short_fragments_at_its_start_does_not_hide_a_gene(run):
    pile = [read for seed in range(7) for read in tile("1000-1160,1400-1430", 16, seed=seed)]
    [found] = run("discover", tile("1000-1160,1400-3100", 40) + pile).isoforms
    assert chain(found.exons) == (1160, 1400)
    assert found.exons[-1][1] == pytest.approx(3100, abs=30)


@pytest.mark.parametrize("shape", [LEFT, "1000-2500"])
def test_a_transcript_of_no_strand_is_reported_once_from_reads_of_both_strands(run, shape):
    reads = [read.split(" XS")[0] for read in tile(shape, 60)]
    guide = from_transcripts([Transcript("T", "G", "chr1", 0, exons(shape))])
    assert list(run("discover --fr", reads, annotation=guide).counts) == ["T"]


def test_odd_names_pass_to_a_novel_isoform_as_they_are(run):
    guide = from_transcripts([Transcript("007", "5' gène <b>", "chr1", 1, exons(LEFT), "β-Tub 56D & 基因")])
    done = run("discover", tile(LEFT, 40) + tile(SKIPPED, 40), annotation=guide)
    assert (done.table["gene_id"], done.table["gene_name"]) == (["5' gène <b>"] * 2, ["β-Tub 56D & 基因"] * 2)
    assert "007" in done.counts


def test_a_novel_id_does_not_depend_on_how_the_contig_is_spelled(run):
    ucsc, ensembl = (run("discover", tile(LEFT, 40), contigs={name: 9000}).counts for name in ("chr1", "1"))
    assert ucsc == ensembl and len(ucsc) == 1


@pytest.mark.parametrize("name", EVERY_METHOD)
def test_a_gene_of_no_stated_strand_is_not_fused_with_its_neighbour(run, name):
    guide = [Transcript("a", "A", "chr1", 0, exons(LEFT)), Transcript("b", "B", "chr1", -1, exons(RIGHT))]
    reads = (
        tile(LEFT, 20, "-") + tile(RIGHT, 20, "-") + tile("1000-1400,2000-2200,3000-4000,5000-5200,6000-6500", 40, "-")
    )
    found = run(name, reads, annotation=from_transcripts(guide)).isoforms
    assert {"a", "b"} <= {one.id for one in found}
    assert not [one for one in found if {1400, 6000} <= set(chain(one.exons))]
