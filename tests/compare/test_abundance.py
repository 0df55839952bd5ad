import pytest

from isoquant_cli.cli.main import run
from tests.support.compare import Compared, write_models


def gene(n):
    return f"+ {n}001-{n}100 {n}201-{n}300"


def figures(tmp_path, reference, query, truth, flags=()):
    table = tmp_path / "truth.tsv"
    table.write_text(truth)
    rows = Compared(tmp_path, reference, query, flags=["--truth-abundance", table, *flags]).table("abundance.tsv")
    return {(r["level"], r["class"], r["measure"]): float(r["value"].replace("NA", "nan")) for r in rows}


def test_the_errors_of_the_three_papers(tmp_path):
    reference = f"g.1 {gene(1)}\ng.2 + 1001-1100 1401-1500\nh.1 {gene(2)}\nsilent.1 {gene(3)}"
    query = f"a {gene(1)} TPM=55\nb + 1001-1100 1401-1500 TPM=15\nfalse + 1001-1100 1601-1700 TPM=30"
    found = figures(
        tmp_path, reference, query, "transcript_id\ttpm\tcount\ng.1\t5\t9\ng.2\t3\t9\nh.1\t2\t9\nsilent.1\t4\t0\n"
    )
    expected = {
        ("transcript", "expressed", "recall"): 200 / 3,
        ("transcript", "all", "precision"): 200 / 3,
        ("transcript", "low", "recall"): 0,
        ("transcript", "high", "recall"): 100,
        ("transcript", "expressed", "median_percent_error"): 50,  # of 10%, 50% and 100%
        ("transcript", "all", "error_fraction_15"): 60,  # g.2, h.1 and the false one, of five
        ("transcript", "all", "r2"): 1200**2 / (1800 * 2150),
        ("transcript", "found", "e1_median"): 0.3,
        ("transcript", "found", "e1_q3"): 0.4,
        ("transcript", "false", "e2_max"): 300_000,
        ("transcript", "missed", "e3_max"): 200_000,
        ("gene", "expressed", "median_percent_error"): 62.5,  # of 25% and 100%
        ("gene", "expressed", "share_error_mean"): ((0.075 + 0.225 + 0.3) / 2 + 1) / 2,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-5)


def test_classes_are_cut_at_the_5th_and_74th_percentile(tmp_path):
    reference = "\n".join(f"t{n} {gene(n)}" for n in range(1, 101))
    query = "\n".join(f"q{n} {gene(n)} FPKM={n}" for n in (5, 6, 74, 75))
    found = figures(tmp_path, reference, query, "transcript_id\ttpm\n" + "".join(f"t{n}\t{n}\n" for n in range(1, 101)))
    recalls = [found["transcript", name, "recall"] for name in ("low", "medium", "high")]
    assert recalls == pytest.approx([100 / 5, 200 / 69, 100 / 26], rel=1e-5)


@pytest.mark.parametrize("flags", [[], ["-D"]])
def test_transcripts_with_one_intron_chain_are_one_isoform(tmp_path, flags):
    reference = f"short + 1051-1100 1201-1300\nlong {gene(1)}\ncopy {gene(1)}\nother {gene(2)}"
    query = f"a {gene(1)} TPM=1\nb {gene(1)} TPM=5\nc {gene(2)} TPM=4"
    found = figures(tmp_path, reference, query, "transcript_id\ttpm\nshort\t1\nlong\t2\ncopy\t3\nother\t4\n", flags)
    assert (found["transcript", "expressed", "recall"], found["transcript", "found", "e1_max"]) == (100, 0)


def test_a_query_without_abundances_still_has_a_recall(tmp_path, capsys):
    found = figures(tmp_path, f"a {gene(1)}\nb {gene(2)}", f"q {gene(1)}", "transcript_id\ttpm\na\t1\nb\t1\nodd\t1\n")
    assert found["transcript", "expressed", "recall"] == 50
    assert {measure for _, _, measure in found} == {"precision", "recall", "f1"}
    messages = capsys.readouterr().err
    assert "no TPM or FPKM" in messages
    assert "not in the reference, such as odd" in messages


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ("name\ttpm\na\t1\n", "columns transcript_id and tpm"),
        ("transcript_id\ttpm\na\tmany\n", "line 2 has 'many' as tpm"),
        ("transcript_id\ttpm\na\t-1\n", "line 2 has '-1' as tpm"),
        ("transcript_id\ttpm\tcount\na\t1\n", "line 2 has '' as count"),
        ("transcript_id\ttpm\na\t1\na\t2\n", "line 3 lists 'a' again"),
        ("transcript_id\ttpm\nb\t1\n", "no expressed transcript is in the reference"),
    ],
)
def test_a_bad_truth_table_is_refused(tmp_path, monkeypatch, capsys, truth, message):
    monkeypatch.chdir(tmp_path)
    write_models(tmp_path / "a.gtf", f"a {gene(1)}")
    (tmp_path / "truth.tsv").write_text(truth)
    assert run(["compare", "a.gtf", "-r", "a.gtf", "--truth-abundance", "truth.tsv", "-o", "new/out"]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def curve(result, ranked_by):
    rows = [row for row in result.table("curve.tsv") if (row["ranked_by"], row["level"]) == (ranked_by, "transcript")]
    return [(row["threshold"], int(row["query_total"]), int(row["matched"])) for row in rows]


def test_curves_follow_confidence_and_abundance(tmp_path):
    query = f"""
        again {gene(1)} confidence=0.2 TPM=9
        right {gene(1)} confidence=0.9 TPM=1
        wrong {gene(5)} confidence=0.9 TPM=2
        unrated {gene(2)} TPM=2
    """
    result = Compared(tmp_path, f"a {gene(1)}\nb {gene(2)}", query)
    assert curve(result, "confidence") == [("0.9", 2, 1), ("0.2", 3, 1), ("-inf", 4, 2)]
    assert curve(result, "TPM") == [("9.0", 1, 1), ("2.0", 3, 2), ("1.0", 4, 2)]


def test_a_long_curve_is_thinned_but_keeps_its_ends_and_its_best_point(tmp_path):
    reference = "\n".join(f"t{n} {gene(n)}" for n in range(1, 504))
    points = curve(
        Compared(tmp_path, reference, "\n".join(f"q{n} {gene(n)} cov={1000 - n}" for n in range(1, 1000))), "cov"
    )
    assert len(points) <= 201
    assert {("999.0", 1, 1), ("497.0", 503, 503), ("1.0", 999, 503)} <= set(points)
