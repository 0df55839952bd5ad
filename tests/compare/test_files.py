import pytest

from isoquant_cli import __version__
from tests.support.compare import Compared

REFERENCE = """
    g.1 + 101-200 301-400 501-600 gene_name=GENE
    g.2 + 101-200 501-600 gene_name=GENE
    h.1 - 5001-5100 5201-5300
"""
QUERY = """
    n.1 + 9001-9100
    a.2 + 321-400 501-600 TPM=2.5
    a.1 + 121-200 301-400 501-600 FPKM=1 TPM=7.5 cov=3
"""


def test_stats_have_the_layout_that_scripts_parse(tmp_path):
    result = Compared(tmp_path, REFERENCE, QUERY)
    lines = result.text("stats").replace(f"{tmp_path}/", "").splitlines()
    assert lines == [
        f"# gffcompare format, written by isoquant-cli {__version__} | Command line was:",
        "#isoquant-cli compare --reference reference.gtf --output result/out q1.gtf",
        "#",
        "",
        "#= Summary for dataset: q1.gtf ",
        "#     Query mRNAs :       3 in       2 loci  (2 multi-exon transcripts)",
        "#            (1 multi-transcript loci, ~1.5 transcripts per locus)",
        "# Reference mRNAs :       3 in       2 loci  (3 multi-exon)",
        "# Super-loci w/ reference transcripts:        1",
        "#-----------------| Sensitivity | Precision  |",
        "        Base level:    56.0     |    73.7    |",
        "        Exon level:    60.0     |    60.0    |",
        "      Intron level:    50.0     |   100.0    |",
        "Intron chain level:    33.3     |    50.0    |",
        "  Transcript level:    33.3     |    33.3    |",
        "       Locus level:    50.0     |    50.0    |",
        "",
        "     Matching intron chains:       1",
        "       Matching transcripts:       1",
        "              Matching loci:       1",
        "",
        "          Missed exons:       2/5\t( 40.0%)",
        "           Novel exons:       1/5\t( 20.0%)",
        "        Missed introns:       1/4\t( 25.0%)",
        "         Novel introns:       0/2\t(  0.0%)",
        "           Missed loci:       1/2\t( 50.0%)",
        "            Novel loci:       1/2\t( 50.0%)",
        "",
        " Total union super-loci across all input datasets: 2 ",
        "3 out of 3 consensus transcripts written in result/out.annotated.gtf (0 discarded as redundant)",
    ]
    assert result.cells("accuracy.tsv")[3][1:] == ["intron", "4", "2", "2", "2", "1", "0", "50", "100", "66.6667"]


def test_tables_of_one_query(tmp_path):
    result = Compared(tmp_path, REFERENCE, QUERY)
    assert result.text("q1.gtf.tmap").splitlines()[1:] == [
        "-\t-\tu\tn\tn.1\t1\t0.000000\t0.000000\t0.000000\t100\tn.1\t-",
        "g\tg.1\tc\ta\ta.2\t2\t0.000000\t2.500000\t0.000000\t180\ta.1\t300",
        "g\tg.1\t=\ta\ta.1\t3\t1.000000\t7.500000\t3.000000\t280\ta.1\t300",
    ]
    assert result.cells("q1.gtf.refmap")[1:] == [["GENE", "g.1", "=", "a|a.1"], ["GENE", "g.1", "c", "a|a.2"]]
    assert result.text("tracking").splitlines()[0] == (
        "TCONS_00000001|3|280\tXLOC_000001\tg|g.1\t=\tq1:a|a.1|3|1.000000|7.500000|3.000000|280"
    )
    assert result.cells("loci") == [
        ["XLOC_000001", "chr1[+]101-600", "g|g.1,g|g.2", "a.1,a.2"],
        ["XLOC_000002", "chr1[+]9001-9100", "-", "n.1"],
    ]
    assert result.text("annotated.gtf").splitlines()[4:6] == [
        'chr1\ttest\ttranscript\t321\t600\t.\t+\t.\ttranscript_id "a.2"; gene_id "a"; gene_name "GENE";'
        ' xloc "XLOC_000001"; ref_gene_id "g"; contained_in "a.1"; cmp_ref "g.1"; class_code "c"; tss_id "TSS2";',
        'chr1\ttest\texon\t321\t400\t.\t+\t.\ttranscript_id "a.2"; gene_id "a"; exon_number "1";',
    ]


def test_a_query_keeps_its_own_gene_name(tmp_path):
    found = Compared(tmp_path, REFERENCE, "q + 101-200 501-600 gene_name=MINE").transcripts()["q"]
    assert (found["gene_name"], found["ref_gene_name"], found["cmp_ref_gene"]) == ("MINE", "GENE", "GENE")


def test_refmap_lists_an_unstranded_match_once(tmp_path):
    assert Compared(tmp_path, "r + 101-200", "q . 105-200").cells("q1.gtf.refmap")[1:] == [["r", "r", "=", "q|q"]]


def test_refmap_lists_every_container(tmp_path):
    reference = "\n".join(f"r{n} + 101-200 301-400 {n}01-{n}50" for n in range(10, 30))
    result = Compared(tmp_path, reference, "q + 101-200 301-400")
    assert [row[1:3] for row in result.cells("q1.gtf.refmap")[1:]] == [[f"r{n}", "c"] for n in range(10, 30)]


def test_several_queries_are_tracked_together(tmp_path):
    first, second = "a + 151-200 501-600\nb chr10- 101-200", "c + 101-200 501-700\nd + 101-200 301-400"
    result = Compared(tmp_path, REFERENCE, first, second, flags=["-p", "ALL"])
    rows = [[cell.split("|0.0")[0] for cell in row] for row in result.cells("tracking")]
    assert rows == [
        ["ALL_00000001|2|300", "XLOC_000001", "g|g.2", "=", "q1:a|a|2", "q2:c|c|2"],
        ["ALL_00000002|2|200", "XLOC_000001", "g|g.1", "c", "-", "q2:d|d|2"],
        ["ALL_00000003|1|100", "XLOC_000002", "-", "u", "q1:b|b|1", "-"],
    ]
    combined = result.transcripts("combined.gtf")
    assert [(t["oId"], t["num_samples"]) for t in combined.values()] == [("d", "1"), ("c", "2"), ("b", "1")]
    assert "  (1 multi-transcript, ~1.5 transcripts per locus)\n" in result.text("stats")
    assert result.text("stats").count("#= Summary") == 2


def test_a_group_shares_the_match_of_its_head(tmp_path):
    result = Compared(tmp_path, "r + 1001-1100", "head + 1001-1130", "other + 1001-1160")
    assert result.classes(2) == {"other": "= r"}


def test_an_unstranded_transcript_joins_the_plus_strand_of_another_query(tmp_path):
    result = Compared(tmp_path, None, "a . 101-210", "b + 101-200")
    assert result.cells("loci") == [["XLOC_000001", "chr1[+]101-210", "-", "a", "b"]]
    assert [t["strand"] for t in result.transcripts("combined.gtf").values()] == ["+"]


@pytest.mark.parametrize(("flag", "kept"), [("-D", ["long"]), ("-S", ["long", "short"])])
def test_duplicates_of_a_query(tmp_path, flag, kept):
    query = "short + 151-200 301-400\nlong + 101-200 301-400\nnested + 161-200 301-390"
    result = Compared(tmp_path, REFERENCE, query, flags=[flag])
    assert [t["oId"] for t in result.transcripts("combined.gtf").values()] == kept


@pytest.mark.parametrize(
    ("flags", "redundant"),
    [
        (["-C"], {"same_start", "later_start"}),
        (["-A"], {"same_start"}),
        (["-A", "-d", "9"], set()),
        (["-X"], {"same_start", "later_start", "overhanging"}),
        (["-C", "-K"], {"later_start"}),
    ],
)
def test_contained_transcripts_can_be_set_aside(tmp_path, flags, redundant):
    query = """
        whole - 101-200 301-400 501-600 701-800
        same_start - 501-600 701-790
        later_start - 101-200 301-400
        overhanging - 251-400 501-600
        too_far - 101-200 301-400 501-651
    """
    result = Compared(tmp_path, "r - 501-600 701-800", query, flags=flags)
    assert {t["oId"] for t in result.transcripts("redundant.gtf").values()} == redundant
    assert len(result.transcripts("combined.gtf")) == 5 - len(redundant)
    assert f"({len(redundant)} discarded as redundant)" in result.text("stats")


def test_start_sites_cluster_at_the_five_prime_end(tmp_path):
    query = "a - 101-1000\nb - 501-1030\nc - 601-1061\nd + 5001-5500\ne + 5031-5900\nf + 5032-5600"
    found = Compared(tmp_path, REFERENCE, query, flags=["-d", "30"]).transcripts()
    assert "".join(found[name]["tss_id"][3:] for name in "defabc") == "112334"


@pytest.mark.parametrize(
    ("reference", "query", "last_line"),
    [
        (None, QUERY, "#            (1 multi-transcript loci, ~1.5 transcripts per locus)"),
        (REFERENCE, "", "# Reference mRNAs :       3 in       2 loci  (3 multi-exon)"),
        ("r + 101-200", "q + 101-200", "            Novel loci:       0/1\t(  0.0%)"),
    ],
)
def test_stats_that_multiqc_would_fail_on_do_not_invite_it(tmp_path, reference, query, last_line):
    stats = Compared(tmp_path, reference, query).text("stats")
    assert stats.splitlines()[-4] == last_line
    assert "# gffcompare" not in stats
    assert "Intron" not in stats


def test_a_rate_of_nothing(tmp_path):
    result = Compared(tmp_path, REFERENCE, "q + 101-200")
    assert "      Intron level:     0.0     |    -nan    |\n" in result.text("stats")
    assert result.cells("accuracy.tsv")[3][-3:] == ["0", "NA", "0"]
