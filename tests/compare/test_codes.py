import pytest

from tests.support.compare import Compared

FOUR_EXONS = "r + 101-200 301-400 501-600 701-800"
ONE_EXON = "r + 1001-1100"


@pytest.mark.parametrize(
    ("reference", "query", "code"),
    [
        (FOUR_EXONS, "+ 11-200 301-400 501-600 701-720", "="),
        (FOUR_EXONS, "+ 101-150 155-200 301-400 501-600 701-800", "="),  # a gap of 4 is closed
        (FOUR_EXONS, "+ 101-150 156-200 301-400 501-600 701-800", "j"),
        (FOUR_EXONS, "+ 298-400 501-603", "c"),
        (FOUR_EXONS, "+ 297-400 501-600", "j"),
        (FOUR_EXONS, "+ 301-400 501-604", "j"),
        (FOUR_EXONS, "+ 200-400 501-600", "m"),
        (FOUR_EXONS, "+ 201-400 501-600", "j"),
        (FOUR_EXONS, "+ 101-400 501-604", "n"),
        (FOUR_EXONS, "+ 101-200 301-600 701-800", "m"),
        (FOUR_EXONS, "+ 101-210 301-600 701-800", "n"),
        (FOUR_EXONS, "+ 101-200 501-600", "j"),
        (FOUR_EXONS, "+ 101-200 301-400 501-600 701-800 901-950", "k"),
        (FOUR_EXONS, "+ 11-50 151-300", "o"),
        (FOUR_EXONS, "+ 11-50 151-301", "n"),
        (FOUR_EXONS, "+ 601-750 901-950", "o"),
        (FOUR_EXONS, "+ 600-750 901-950", "n"),
        (FOUR_EXONS, "+ 211-230 251-290", "i"),
        (FOUR_EXONS, "+ 211-304 411-450", "i"),
        (FOUR_EXONS, "+ 211-305 411-450", "o"),
        (FOUR_EXONS, "+ 11-50 901-950", "y"),
        (FOUR_EXONS, "+ 200-701", "m"),
        (FOUR_EXONS, "+ 298-403", "c"),
        (FOUR_EXONS, "+ 399-502", "n"),
        (FOUR_EXONS, "+ 400-502", "o"),
        (FOUR_EXONS, "+ 401-500", "i"),
        (FOUR_EXONS, "+ 390-410", "e"),
        (FOUR_EXONS, "+ 391-410", "o"),
        (FOUR_EXONS, "+ 390-409", "o"),
        (FOUR_EXONS, "- 101-210 291-400", "s"),
        (FOUR_EXONS, "- 101-211 301-400", "x"),
        (FOUR_EXONS, "- 401-500", "i"),
        (FOUR_EXONS, "- 400-500", "x"),
        (FOUR_EXONS, "+ 2799-2900", "p"),
        (FOUR_EXONS, "+ 2800-2900", "u"),
        (FOUR_EXONS, "+ 901-950 1001-1050", "u"),
        (FOUR_EXONS, "+ 11-100", "u"),
        (FOUR_EXONS, ". 311-390", "c"),
        (FOUR_EXONS, ". 901-950", "p"),
        ("r - 5001-5100", "- 2901-3001", "p"),
        ("r - 5001-5100", "- 2901-3000", "u"),
        (ONE_EXON, "+ 1021-1100", "="),
        (ONE_EXON, "+ 1022-1100", "c"),
        (ONE_EXON, "+ 1001-1142", "="),
        (ONE_EXON, "+ 1001-1143", "k"),
        (ONE_EXON, "+ 1051-1150", "o"),
        (ONE_EXON, "+ 1004-1200 1301-1400", "k"),
        (ONE_EXON, "+ 1005-1200 1301-1400", "o"),
        (ONE_EXON, "+ 901-1000 1101-1200", "y"),
    ],
)
def test_class_code(tmp_path, reference, query, code):
    assert Compared(tmp_path, reference, f"q {query}").classes() == {"q": f"{code} {'-' if code == 'u' else 'r'}"}


@pytest.mark.parametrize(
    ("rivals", "query"),
    [
        ("a + 101-200 311-900\nbest + 151-200 301-350 401-450", "101-200 301-350 501-900"),  # more sites
        ("a + 101-400 501-600\nbest + 101-900", "151-250"),  # single exon for single exon
        ("a + 151-200 301-400 501-600\nbest + 101-200 301-400 701-710", "101-200 301-400"),  # more overlap
        ("a + 101-200 301-400 501-600 701-800\nbest + 101-200 301-400 901-950", "101-200 301-400"),  # exon count
        ("a + 101-200 301-400 501-700\nbest + 101-200 301-400 801-900 cds=111-200", "101-200 301-400"),
        ("a + 101-200 301-400 501-600\nbest + 101-200 301-400 801-990", "101-200 301-400"),  # longer
        ("z + 101-200 301-400 501-600\nbest + 101-200 301-400 801-900", "101-200 301-400"),  # smaller id
        ("a + 101-200 901-990\nbest - 401-600", "451-550"),  # x before i
    ],
)
def test_the_best_reference_transcript_wins(tmp_path, rivals, query):
    assert Compared(tmp_path, rivals, f"q + {query}").classes()["q"].split()[1] == "best"


def test_strict_match_wants_ends_within_one_base(tmp_path):
    queries = "near + 100-200 301-401\noff + 99-200 301-400"
    result = Compared(tmp_path, "r + 101-200 301-400", queries, flags=["--strict-match"])
    assert result.classes() == {"near": "= r", "off": "~ r"}


def test_a_transcript_mostly_in_lower_case_is_a_repeat(tmp_path):
    genome = tmp_path / "genome.fa"
    genome.write_text(f">chr1\n{'A' * 100}{'a' * 51}{'A' * 8000}\n")
    result = Compared(tmp_path, "r + 8001-8100", "over + 101-200\nhalf + 102-201", flags=["-s", genome])
    assert result.classes() == {"over": "r -", "half": "u -"}


def test_unstranded_queries_follow_the_reference_and_then_their_neighbours(tmp_path):
    queries = """
        by_reference . 5001-5100
        plus + 101-200
        minus - 191-300
        by_neighbour . 251-400
        by_second_neighbour . 391-500
        tied . 191-200
    """
    found = Compared(tmp_path, "r - 5001-5100", queries).transcripts()
    strands = {name: found[name]["strand"] for name in ("by_reference", "by_neighbour", "by_second_neighbour")}
    assert strands == dict.fromkeys(strands, "-")
    assert found["tied"]["xloc"] == found["plus"]["xloc"]


@pytest.mark.parametrize("strand", "+-.")
def test_an_unstranded_reference_transcript_is_kept(tmp_path, strand):
    result = Compared(tmp_path, "r . 101-200", f"q {strand} 101-200")
    assert result.classes() == {"q": "= r"}
    assert result.counts("transcript") == (1, 1, 1, 1)


def test_a_transcript_that_spans_many_megabases_is_kept(tmp_path):
    giant = "+ 101-200 2000000001-2000000100"
    assert Compared(tmp_path, f"r {giant}", f"q {giant}").classes() == {"q": "= r"}
