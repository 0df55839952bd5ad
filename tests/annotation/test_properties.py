import random
from collections import defaultdict

import HTSeq
from hypothesis import given, settings
from hypothesis import strategies as st

from isoquant_cli.annotation.build import from_transcripts, to_transcripts
from isoquant_cli.annotation.load import load_annotation
from isoquant_cli.annotation.write import write_gtf
from tests.fuzz.annotation import fuzz
from tests.support.annotations import bed_lines, draw_transcripts, gff3_lines, gtf_lines, load_text

draws = st.integers(0, 2**32).map(random.Random)
ODD_LETTERS = "a1 ;,=#'\"\\é基\U0001f9ec"


@settings(max_examples=40)
@given(draws, st.booleans())
def test_the_scanner_agrees_with_htseq(tmp_path, draw, gff3):
    transcripts = draw_transcripts(draw, draw.randint(1, 12))
    lines = gff3_lines(transcripts) if gff3 else gtf_lines(transcripts, draw)
    draw.shuffle(lines)
    genes, exons = {}, defaultdict(list)
    for feature in HTSeq.GFF_Reader(lines):
        if feature.type == "exon":
            name = feature.attr["Parent" if gff3 else "transcript_id"]
            exons[name].append((feature.iv.chrom, feature.iv.strand, feature.iv.start, feature.iv.end))
        if feature.type == ("mRNA" if gff3 else "exon"):
            genes[feature.attr["ID" if gff3 else "transcript_id"]] = feature.attr["Parent" if gff3 else "gene_id"]
    loaded = list(to_transcripts(load_text(tmp_path, "".join(lines))))
    assert {t.id: t.gene_id for t in loaded} == genes
    assert {t.id: [(t.contig, ".+-"[t.strand], *exon) for exon in t.exons] for t in loaded} == {
        name: sorted(own) for name, own in exons.items()
    }


@settings(max_examples=30)
@given(draws)
def test_odd_names_survive_reading_and_writing(tmp_path, draw):
    transcripts = draw_transcripts(draw, 6, ODD_LETTERS)
    assert list(to_transcripts(load_text(tmp_path, "".join(gff3_lines(transcripts))))) == transcripts
    write_gtf(tmp_path / "out.gtf", from_transcripts(transcripts))
    assert list(to_transcripts(load_annotation(tmp_path / "out.gtf"))) == transcripts


@settings(max_examples=20)
@given(draws)
def test_bed12_gives_the_exons_back(tmp_path, draw):
    transcripts = draw_transcripts(draw, 6)
    loaded = to_transcripts(load_text(tmp_path, "".join(bed_lines(transcripts))))
    assert list(loaded) == [t._replace(gene_id=t.id, gene_name=t.id) for t in transcripts]


def test_a_file_of_many_blocks_in_any_order(tmp_path):
    draw = random.Random(1)
    transcripts = draw_transcripts(draw, 3000)
    lines = gtf_lines(transcripts, draw)
    draw.shuffle(lines)
    assert sorted(to_transcripts(load_text(tmp_path, "".join(lines)))) == sorted(transcripts)


def test_damaged_files_are_read_or_refused(tmp_path):
    outcomes = fuzz(tmp_path, range(300))
    assert min(outcomes["read"], outcomes["refused"]) > 50
