"""Alignments of every ordinary kind, through the commands."""

import random
import re

import pytest

from tests.support.loci import annotate, chain, tile
from tests.support.reads import make_bam, sam_lines, write_records
from tests.support.runs import EVERY_METHOD, command, write_genes

GENE = "1000-1400,2000-2200,3000-3500"
BOTH = pytest.mark.parametrize("name", ["discover", "quantify"])


def refusal(tmp_path, capsys, name, reads):
    genes = write_genes(tmp_path / "genes.gtf", {"G/T": GENE})
    assert command(name, reads, "-a", genes, "-o", tmp_path / "out", "-p", 1) == 1
    assert not (tmp_path / "out").exists()
    return capsys.readouterr().err


@BOTH
def test_no_contig_in_common_is_refused_with_names_from_both(tmp_path, capsys, name):
    reads = make_bam(tmp_path / "reads.bam", "100-150", {"scaffold_7": 5000})
    assert re.search("scaffold_7.*chr1", refusal(tmp_path, capsys, name, reads))


@BOTH
def test_an_unsorted_file_is_refused_at_its_first_stray_record(tmp_path, capsys, name):
    reads = write_records(tmp_path / "reads.bam", sam_lines("1000-1050\n1100-1150\n1200-1250")[::-1])
    assert "r1c0 at chr1:1101" in refusal(tmp_path, capsys, name, reads).replace(",", "")


@BOTH
def test_a_truncated_file_leaves_nothing(tmp_path, capsys, name):
    reads = make_bam(tmp_path / "reads.bam", "\n".join(tile(GENE, 20)))
    reads.write_bytes(reads.read_bytes()[:-100])
    assert "reads.bam" in refusal(tmp_path, capsys, name, reads)


@BOTH
def test_headers_may_order_the_contigs_differently(run, tmp_path, name):
    own = tile(GENE, 20)
    lines = "\n".join(f"{contig} {read}" for contig in ("chr1", "chr2") for read in own)
    orders = [{"chr1": 9000, "chr2": 9000}, {"chr2": 9000, "chr1": 9000}]
    files = [make_bam(tmp_path / f"{next(iter(order))}_first.bam", lines, order) for order in orders]
    matrix = run(name, *files, annotation=annotate(G_a=GENE)).result.table("matrices/transcript_counts.tsv")
    assert matrix["chr1_first"] == matrix["chr2_first"]
    assert list(map(float, matrix["chr1_first"])) == pytest.approx([len(own)] * (1 + (name == "discover")), abs=1)


@pytest.mark.parametrize("source", ["library", "annotation", "motif", "nothing"])
def test_spliced_reads_without_xs_give_one_model_with_the_strand_that_can_be_known(run, genome_of, source):
    reads = [read.split(" XS")[0] for read in tile(GENE, 30, "-", stranded=source == "library")]
    options = {"library": ["--fr"], "motif": ["-g", genome_of(GENE)]}.get(source, [])
    guide = annotate(G_a="1000-1400,3000-3500 -") if source == "annotation" else None
    done = run("discover", reads, annotation=guide, options=options, contigs={"chr1": 20_000})
    assert [one.strand for one in done.isoforms if chain(one.exons) == chain(GENE)] == [-(source != "nothing")]
    assert ("no known strand" in done.warnings) == (source == "nothing")


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("first_is_sense", [False, True])
def test_single_exons_take_their_strand_from_a_learned_library_type(run, paired, first_is_sense):
    reads = tile(GENE, 100, stranded=True, paired=paired)
    reads += tile("8000-9500", 40, "+", True, paired) + tile("15000-16500", 40, "-", True, paired)
    if not first_is_sense:
        reads = [re.sub(r" [+-]", lambda side: " -" if side[0] == " +" else " +", read) for read in reads]
    assert [(len(one.exons), one.strand) for one in run("discover", reads).isoforms] == [(3, 1), (1, 1), (1, -1)]


@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize(("name", "guided"), [("quantify", True), ("discover", True), ("discover", False)])
def test_fragments_of_two_gene_copies_count_once_and_neither_copy_is_lost(run, tmp_path, name, guided, tagged):
    copy = "11000-11400,12000-12200,13000-13500"
    reads = [f"{one} | {other}" for one, other in zip(tile(GENE, 40), tile(copy, 40), strict=True)]
    lines = [line if tagged else line.replace("\tNH:i:2", "") for line in sam_lines("\n".join(reads))]
    guide = annotate(A_a=GENE, B_b=copy) if guided else None
    done = run(name, write_records(tmp_path / "reads.bam", lines), annotation=guide)
    assert done.fates["total"] == len(reads)
    assert list(done.counts.values()) == pytest.approx([len(reads) / 2] * 2, rel=0.05)


@pytest.mark.parametrize("name", [*EVERY_METHOD, "quantify"])
def test_one_base_beyond_a_junction_makes_no_isoform(run, name):
    reads = tile(GENE, 30) + [f"{1301 + shift}-1400,1900-1901 XS:A:+" for shift in range(20)]
    assert list(run(name, reads, annotation=annotate(G_a=GENE)).counts) == ["G_a"]


@pytest.mark.parametrize(("name", "guided"), [("quantify", True), ("discover", True), ("discover", False)])
def test_a_gene_far_along_a_huge_contig_is_as_any_other(run, name, guided):
    far = re.sub(r"\d+", lambda number: str(int(number[0]) + 2_000_000_000), GENE)
    reads = tile(far, 30)
    done = run(name, reads, annotation=annotate(G_a=far) if guided else None, contigs={"chr1": 2**31 - 1})
    assert list(done.counts.values()) == pytest.approx([len(reads)], abs=2)
    assert done.chains == [chain(far)] * (name == "discover")


@pytest.mark.parametrize("reads", [[], ["1100-1175"], ["1350-1400,2000-2025 .. 2100-2175"]], ids=["0", "1", "pair"])
@pytest.mark.parametrize("name", [*EVERY_METHOD, "quantify"])
def test_next_to_no_reads_give_whole_tables_and_a_warning(run, name, reads):
    for guide in [annotate(G_a=GENE), None][: 1 + (name != "quantify")]:
        done = run(name, reads, annotation=guide)
        assert done.fates["total"] == len(reads)
        assert "assuming" in done.warnings


@pytest.mark.parametrize("name", EVERY_METHOD)
def test_no_isoform_reaches_beyond_its_contig(run, name):
    gene = "0-60,500-900,1500-1560"
    [found] = run(name, tile(gene, 60), contigs={"chr1": 1560}).isoforms
    assert found.exons == [(0, 60), (500, 900), (1500, 1560)]


@BOTH
def test_a_locus_with_thousands_of_rare_junctions_keeps_its_isoform_and_its_count(run, name):
    draw, own = random.Random(0), tile(GENE, 400)
    introns = [(draw.randrange(1050, 1390), draw.randrange(3010, 3450)) for _ in range(2000)]
    rare = [f"{start - 40}-{start},{end}-{end + 35} {draw.choice('+-')} XS:A:+" for start, end in introns]
    done = run(name, own + rare, annotation=annotate(G_a=GENE))
    assert done.counts["G_a"] == pytest.approx(len(own), rel=0.02)


@BOTH
def test_samples_of_unlike_libraries_keep_their_own_models_and_counts(run, name):
    samples = [tile(GENE, 100, stranded=True), tile(GENE, 100, paired=False), []]
    result = run(name, *samples, annotation=annotate(G_a=GENE)).result
    libraries = [sample["library"] for sample in result.record["samples"][:2]]
    assert [(one["strandedness"], one["paired_share"]) for one in libraries] == [("forward", 1), ("unstranded", 0)]
    matrix = result.table("matrices/transcript_counts.tsv")
    assert [float(*matrix[sample]) for sample in result.sample_names] == pytest.approx(list(map(len, samples)), abs=1)
