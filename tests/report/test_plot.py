"""`plot` on real runs of a gene whose reads skip an annotated exon."""

import json
import os
import re
import shutil
from xml.etree import ElementTree

import pysam
import pytest

import isoquant_cli
from isoquant_cli.annotation.build import Transcript, from_transcripts
from isoquant_cli.annotation.write import write_gtf
from isoquant_cli.cli.main import run
from isoquant_cli.evidence import ingest
from isoquant_cli.report.gene import tracks
from tests.support.reads import make_bam
from tests.support.report import draw_fragments, plain_library

A, B, C, D = (5000, 5500), (7000, 7200), (9000, 9150), (12_000, 12_800)
ODD_NAME = '<i>R&D "$x^2$"'
TRANSCRIPTS = [
    Transcript("FULL", "ENSG01.7", "chr1", 1, [A, B, C, D], "ALPHA"),
    Transcript("UNUSED", "ENSG01.7", "chr1", 1, [(3000, 3300), B], "ALPHA"),
    Transcript('OPPO"SITE', "ENSG02", "chr1", -1, [(10_000, 10_900)], ODD_NAME),
    Transcript("SILENT", "ENSG03", "chr1", 1, [(50_000, 51_000)], "TWIN"),
    Transcript("FAR", "ENSG04", "chr2", 1, [(100, 900)], "TWIN"),
]


def sample_reads(skipping, seed):
    library = plain_library(sense_share=0.0)
    return (
        draw_fragments([A, B, C, D], 800, library, seed=seed)
        + draw_fragments([A, C, D], skipping, library, seed=seed + 1)
        + draw_fragments([(10_000, 10_900)], 200, library, strand=-1)
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_gtf(folder / "genes.gtf", from_transcripts(TRANSCRIPTS))
    bams = [make_bam(folder / f"{name}.bam", sample_reads(count, count)) for name, count in (("a", 400), ("b$c$", 0))]
    options = {"annotation": folder / "genes.gtf", "workers": 1}
    isoquant_cli.discover_isoforms(bams, output=folder / "found", **options)
    isoquant_cli.discover_isoforms(bams[0], output=folder / "unguided", workers=1)
    isoquant_cli.quantify_isoforms(bams[0], output=folder / "counted", **options)
    return folder


@pytest.fixture
def moved(study, tmp_path):
    """The study in a new place, with nothing left in the old one."""
    shutil.copytree(study, tmp_path / "new")
    for record in (tmp_path / "new").glob("*/run.json"):
        record.write_text(record.read_text().replace(str(study), str(tmp_path / "old")))
    return tmp_path / "new"


def plot(*arguments):
    return run(["plot", "-p", "1", *map(str, arguments)])


def texts(figure):
    return [element.text for element in ElementTree.parse(figure).iter("{http://www.w3.org/2000/svg}text")]


def test_every_run_has_a_report(study):
    for result in ("found", "counted"):
        assert "Where the fragments went" in (study / result / "report.html").read_text()
        assert "report.html" in json.loads((study / result / "run.json").read_text())["files"]


def test_the_figure_names_isoforms_and_samples_and_counts_junctions(study, tmp_path):
    isoquant_cli.plot_gene(study / "found", "ALPHA", output=tmp_path / "gene.svg", workers=1)
    shown = texts(tmp_path / "gene.svg")
    skipping = sum("5500,9000" in line for line in sample_reads(400, 400).splitlines())
    assert {"ALPHA", "a", "b$c$", "FULL", "skipped exon", str(skipping), "0% novel"} <= set(shown)
    assert shown[shown.index("Annotated, but rejected") + 1] == "UNUSED"
    assert ODD_NAME not in shown  # it lies on the other strand of a stranded library
    assert list(tmp_path.iterdir()) == [tmp_path / "gene.svg"]


def test_the_steps_are_printed_with_their_tests(study, capsys):
    assert plot(study / "found", "ALPHA") == 0
    printed = capsys.readouterr().out
    assert re.search(r"\n +1 +1 +add +FULL +[\d,]+ +\S+e-\d+ +reported\n", printed)
    assert re.search(r"\n +\d +2 +add +NOVEL\S+ +[\d,]+ +\S+e-\d+ +reported\n", printed)
    assert "1 annotated isoform rejected: UNUSED" in printed


@pytest.mark.parametrize(("ending", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_each_format_is_the_same_on_every_repeat(study, tmp_path, ending, start):
    figures = [tmp_path / f"{name}.{ending}" for name in ("one", "two")]
    for figure in figures:
        assert plot(study / "counted", "ALPHA", "-o", figure, "--log-scale") == 0
    assert figures[0].read_bytes().startswith(start)
    assert figures[0].read_bytes() == figures[1].read_bytes()


@pytest.mark.parametrize("query", ["ENSG01.7", "alpha", "ENSG01", "ENSG01.9", "UNUSED"])
def test_ways_to_name_a_gene(study, query):
    assert isoquant_cli.plot_gene(study / "counted", query).startswith("ALPHA  ENSG01.7, chr1:3,001-12,800, plus")


@pytest.mark.parametrize(
    ("result", "gene", "text"),
    [("counted", ODD_NAME, ODD_NAME), ("found", ODD_NAME, "Reported"), ("found", "ENSG03", "SILENT")],
)
def test_odd_and_silent_genes_are_drawn(study, tmp_path, result, gene, text):
    assert plot(study / result, gene, "-o", tmp_path / "gene.svg") == 0
    assert text in texts(tmp_path / "gene.svg")


def test_without_an_annotation_nothing_is_marked_as_novel(study, tmp_path):
    gene = (study / "unguided/genes.tsv").read_text().splitlines()[1].split("\t")[0]
    assert plot(study / "unguided", gene, "-o", tmp_path / "gene.svg") == 0
    assert "Reported" in texts(tmp_path / "gene.svg")
    assert "novel" not in texts(tmp_path / "gene.svg")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ALPHE"], "Did you mean ALPHA?"),
        (["zzz"], "genes.tsv"),
        (["TWIN"], "fits 2 genes. Give the id of one: ENSG03, ENSG04."),
        (["ALPHA", "--sample", "c"], "Its samples are a, b$c$."),
        (["ALPHA", "--bam", "nowhere.bam"], "nowhere.bam: no such file"),
        (["ALPHA", "-o", "gene.jpg"], "must end in .svg, .png or .pdf"),
    ],
)
def test_bad_input_leaves_a_message_and_no_file(study, tmp_path, capsys, arguments, message):
    assert plot(study / "found", "-o", tmp_path / "gene.svg", *arguments) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_samples_can_be_chosen_and_many_are_cut_down(study, tmp_path, monkeypatch):
    monkeypatch.setattr(tracks, "MOST_TRACKS", 1)
    for options, drawn in (([], {"a"}), (["--sample", "b$c$"], {"b$c$"})):
        assert plot(study / "found", "ALPHA", "-o", tmp_path / "gene.svg", *options) == 0
        assert {"a", "b$c$"} & set(texts(tmp_path / "gene.svg")) == drawn


def test_moved_alignments_are_found_by_folder_name_or_order(study, moved, tmp_path, capsys):
    def figure(result, *bams):
        status = plot(result, "ALPHA", "-o", tmp_path / "gene.svg", *(word for bam in bams for word in ("--bam", bam)))
        return status or (tmp_path / "gene.svg").read_bytes()

    wanted = figure(study / "found")
    assert figure(moved / "found") == 1
    assert "with --bam" in capsys.readouterr().err
    assert figure(moved / "found", moved) == wanted
    assert figure(moved / "found", moved / "b$c$.bam", moved / "a.bam") == wanted
    renamed = [(moved / old).rename(moved / new) for old, new in (("a.bam", "y.bam"), ("b$c$.bam", "x.bam"))]
    assert figure(moved / "found", *renamed) == wanted
    assert figure(moved / "found", renamed[0]) == 1


def test_a_sam_file_is_not_read_by_the_index_of_its_bam(study, moved, tmp_path):
    pysam.view("-h", "-o", str(moved / "a.sam"), str(moved / "a.bam"), catch_stdout=False)
    pysam.index(str(moved / "a.bam"), str(moved / "a.bai"))
    for name in ("a.bam", "a.sam"):
        assert plot(study / "counted", "ALPHA", "-o", tmp_path / f"{name}.svg", "--bam", moved / name) == 0
    assert (tmp_path / "a.sam.svg").read_bytes() == (tmp_path / "a.bam.svg").read_bytes()


def test_other_reads_than_the_run_s_get_a_warning(study, tmp_path, capsys):
    assert plot(study / "counted", "ALPHA", "-o", tmp_path / "gene.svg", "--bam", study / "b$c$.bam") == 0
    assert "has 2,000 records, and the run's file had 2,800" in capsys.readouterr().err


def test_a_moved_annotation_must_be_the_run_s(moved, capsys):
    assert plot(moved / "counted", "ALPHA") == 1
    assert "with -a" in capsys.readouterr().err
    assert plot(moved / "counted", "ALPHA", "-a", moved / "genes.gtf") == 0
    assert plot(moved / "counted", "ALPHA", "-a", moved / "found/extended.gtf") == 1
    assert "but the run had 5" in capsys.readouterr().err


@pytest.mark.parametrize(("kind", "state"), [("-b", "fresh"), ("-c", "fresh"), ("-b", "stale"), ("-b", "damaged")])
def test_an_index_changes_what_is_read_but_not_the_figure(study, moved, tmp_path, monkeypatch, capsys, kind, state):
    assert plot(study / "counted", "ALPHA", "-o", tmp_path / "whole.svg") == 0
    pysam.index(kind, str(moved / "a.bam"))
    [index] = moved.glob("a.bam.*")
    if state == "stale":
        os.utime(index, (0, 0))
    if state == "damaged":
        index.write_bytes(b"BAI")
    read, read_sample = [], ingest.read_sample
    monkeypatch.setattr(ingest, "read_sample", lambda path, *a, **k: read.append(path) or read_sample(path, *a, **k))
    assert plot(study / "counted", "ALPHA", "-o", tmp_path / "part.svg", "--bam", moved) == 0
    assert (read != [moved / "a.bam"]) == (state == "fresh")
    assert "warning" not in capsys.readouterr().err
    assert (tmp_path / "part.svg").read_bytes() == (tmp_path / "whole.svg").read_bytes()
