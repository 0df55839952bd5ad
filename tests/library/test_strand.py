import pytest

from isoquant_cli.evidence.regions import plan_regions
from isoquant_cli.formats.genome import open_genome
from isoquant_cli.library.strand import learn_sense_share
from tests.support.quantify import genes
from tests.support.reads import make_store

GENE = genes("t g chr1 + 100-400,600-900")


def spliced(suffix, starts=range(340, 380)):
    return [f"{start}-400,600-{start + 280} {suffix}" for start in starts]


def share_of(folder, lines, annotation=None, genome=None):
    store = make_store(folder, "\n".join(lines))
    return learn_sense_share(store, plan_regions([store], annotation), annotation, genome)


@pytest.mark.parametrize(("suffix", "expected"), [("+ XS:A:+", 1), ("- XS:A:+", 0), ("- XS:A:-", 1)])
def test_from_the_aligners_tag(tmp_path, suffix, expected):
    assert share_of(tmp_path, spliced(suffix)) == pytest.approx(expected, abs=0.02)


def test_from_annotated_introns(tmp_path):
    assert share_of(tmp_path, spliced("-"), GENE) < 0.02


def test_from_splice_motifs(tmp_path):
    (tmp_path / "genome.fa").write_text(">chr1\n" + "A" * 400 + "CT" + "A" * 196 + "AC" + "A" * 400 + "\n")
    assert share_of(tmp_path, spliced("-"), genome=open_genome(tmp_path / "genome.fa", tmp_path)) > 0.98


def test_from_unspliced_reads_in_exons(tmp_path):
    assert share_of(tmp_path, [f"{start}-{start + 50} -" for start in range(100, 140)], GENE) < 0.02


@pytest.mark.parametrize(
    "lines",
    [[], spliced("+"), spliced("+ XS:A:+ x50", range(340, 344)), spliced("+ XS:A:+") + spliced("- XS:A:+")[:30]],
    ids=["no reads", "no evidence", "few rows", "nearly even"],
)
def test_unstranded_unless_clearly_otherwise(tmp_path, lines):
    assert share_of(tmp_path, lines) == 0.5
