"""The same file as people, Windows and spreadsheets save it."""

import bz2
import csv
import gzip
import io
import lzma
import os
import threading

import pysam
import pytest

from isoquant_cli.annotation.build import to_transcripts
from isoquant_cli.annotation.intervals import load_intervals
from isoquant_cli.annotation.load import load_annotation
from isoquant_cli.formats import text as text_reader
from isoquant_cli.formats.genome import open_genome
from tests.support.annotations import described, load_text, tabbed


def read_annotation(path):
    return [tuple(transcript) for transcript in to_transcripts(load_annotation(path))]


def read_intervals(path):
    found = load_intervals(path, ["1"])["1"]
    return found.starts.tolist(), found.ends.tolist(), found.strand.tolist()


def read_genome(path):
    genome = open_genome(path, path.parent / "scratch")
    return {name: genome.fetch(name, 0, length).tolist() for name, length in genome.lengths.items()}


EXONS = [(0, 90), (200, 290)]
GTF = """#a, b
1 exon 1 90 - gene_id "G"; transcript_id "Té"; gene_name "a, b";
1 exon 201 290 - gene_id "G"; transcript_id "Té"
"""
GFF3 = (
    "##gff-version 3\n1 mRNA 1 290 - ID=Té;Parent=G;gene_name=a, b\n1 exon 1 90 - Parent=Té\n1 exon 201 290 - Parent=Té"
)
BED12 = "1\t0\t290\tTé\t0\t-\t0\t0\t0\t2\t90,90,\t0,200,\n"
FILES = {
    "GTF": (tabbed(GTF), read_annotation, [("Té", "G", "1", -1, EXONS, "a, b")]),
    "GFF3": (tabbed(GFF3), read_annotation, [("Té", "G", "1", -1, EXONS, "a, b")]),
    "BED12": (BED12, read_annotation, [("Té", "Té", "1", -1, EXONS, "Té")]),
    "BED": ("1\t0\t90\té, b\t.\t-\n1\t200\t290\tc\t5\t+\n", read_intervals, ([0, 200], [90, 290], [-1, 1])),
    "FASTA": (">é1 a, b\nACG\nTn\n>2\ntt\n", read_genome, {"é1": [0, 1, 2, 3, 4], "2": [3, 3]}),
}


def spreadsheet(text, quoting):
    rows = [line.split("\t") for line in text.splitlines()]
    out = io.StringIO()
    csv.writer(out, "excel-tab", quoting=quoting).writerows(row + [""] * (14 - len(row)) for row in rows)
    return out.getvalue().encode()


WAYS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "two gzip members": lambda text: gzip.compress(text.encode()[:9]) + gzip.compress(text.encode()[9:]),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text[:-1].encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n \t\n")).encode(),
    "padded cells": lambda text: text.replace("\t", " \t ").replace("\n", "\u00a0\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "joined files with marks": lambda text: b"".join(line.encode("utf-8-sig") for line in text.splitlines(True)),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "gzipped UTF-16": lambda text: gzip.compress(text.encode("utf-16")),
    "Latin-1": lambda text: text.encode("latin-1"),
    "a spreadsheet": lambda text: spreadsheet(text, csv.QUOTE_MINIMAL),
    "every cell quoted": lambda text: spreadsheet(text, csv.QUOTE_ALL),
}


@pytest.mark.parametrize("piece_bytes", [17, text_reader.PIECE_BYTES])
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", FILES)
def test_the_result_is_the_same(tmp_path, monkeypatch, kind, way, piece_bytes):
    monkeypatch.setattr(text_reader, "PIECE_BYTES", piece_bytes)
    text, read, expected = FILES[kind]
    (tmp_path / "file").write_bytes(WAYS[way](text))
    assert read(tmp_path / "file") == expected


@pytest.mark.parametrize("kind", FILES)
def test_bgzip_through_a_pipe(tmp_path, kind):
    text, read, expected = FILES[kind]
    with pysam.BGZFile(str(tmp_path / "file.gz"), "wb") as file:
        file.write(text.encode())
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(
        target=(tmp_path / "pipe").write_bytes, args=[(tmp_path / "file.gz").read_bytes()], daemon=True
    ).start()
    assert read(tmp_path / "pipe") == expected


def test_a_stray_byte_leaves_the_rest_of_its_line_utf8(tmp_path, caplog):
    content = tabbed('#\n1 exon 1 90 + gene_id "Gé"; transcript_id "T?";').encode().replace(b"?", b"\xe9")
    assert described(load_text(tmp_path, content)) == ["Té Gé 1 + 1-90"]
    assert "read as Latin-1: 1 (for example line 2)" in caplog.text


def test_a_table_written_by_r(tmp_path, caplog):
    header = "\t".join(f'"{name}"' for name in ("seqname", "source", "feature", "start", "end", "score"))
    row = '"1"\t"x"\t"exon"\t1\t1e+05\tNA\t"+"\tNA\t"gene_id \\"G\\"; transcript_id \\"T\\";"'
    assert described(load_text(tmp_path, f"{header}\n{row}\n")) == ["T G 1 + 1-100000"]
    assert "column names were skipped" in caplog.text


def test_quotes_curled_by_a_word_processor(tmp_path):
    text = tabbed("1 exon 1 90 + gene_id \u201cG\u201d; transcript_id \u201cT\u201d;")
    assert described(load_text(tmp_path, text)) == ["T G 1 + 1-90"]
