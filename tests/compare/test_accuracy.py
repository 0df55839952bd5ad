from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.compare import Compared

TWO_GENES = "a + 101-200 301-400\nb + 1001-1100 1201-1300"


def test_one_reference_transcript_is_matched_once(tmp_path):
    queries = "q1 + 101-200 301-400\nq2 + 111-200 301-400\nq3 + 121-200 301-400"
    for flags in ([], ["--strict-match"]):
        result = Compared(tmp_path, "r + 101-200 301-400", queries, flags=flags)
        assert result.counts("intron_chain") == result.counts("transcript") == (1, 1, 1, 3)


def test_strict_transcripts_need_ends_within_the_tolerance(tmp_path):
    reference, query = "r + 101-200 301-400\ns + 1001-1030", "q + 131-200 301-400\np + 1025-1060"
    assert Compared(tmp_path, reference, query, flags=["--strict-match", "-e30"]).counts("transcript") == (2, 2, 2, 2)
    result = Compared(tmp_path, reference, query, flags=["--strict-match", "-e29"])
    assert (result.counts("transcript"), result.counts("intron_chain")) == ((0, 2, 0, 2), (1, 1, 1, 1))


def test_no_base_counts_twice(tmp_path):
    models = "a + 101-200 301-400\nb + 151-301"
    assert Compared(tmp_path, models, models).counts("base") == (300, 300, 300, 300)


def test_interleaved_loci_lose_no_intron(tmp_path):
    reference = "outer + 101-200 901-1000 1101-1200\ninner + 301-400 501-600"
    result = Compared(tmp_path, reference, "q + 101-200 301-400 501-600")
    assert result.counts("intron") == (1, 3, 1, 2)


def test_loci_that_overlap_nothing_can_leave_the_totals(tmp_path):
    queries = "a + 101-200 301-400\nnew + 5001-5100 5201-5300"
    assert Compared(tmp_path, TWO_GENES, queries, flags=["-R"]).counts("base") == (200, 200, 200, 400)
    assert Compared(tmp_path, TWO_GENES, queries, flags=["-Q"]).counts("exon") == (2, 4, 2, 2)
    assert Compared(tmp_path, TWO_GENES, queries, flags=["-R", "-Q"]).counts("locus") == (1, 1, 1, 1)


def test_single_exons_can_be_dropped(tmp_path):
    models = TWO_GENES + "\nsingle + 5001-5100"
    assert Compared(tmp_path, models, models, flags=["-M"]).counts("transcript") == (2, 2, 2, 2)
    assert Compared(tmp_path, models, models, flags=["-N"]).counts("transcript") == (2, 2, 2, 3)


def test_a_reference_duplicate_must_lie_within_an_earlier_transcript(tmp_path, capsys):
    long, short, query = "long + 101-200 301-400", "short + 151-200 301-400 gene_name=NAME", "q + 151-200 301-400"
    assert Compared(tmp_path, f"{short}\n{long}", query).counts("transcript") == (1, 2, 1, 1)
    result = Compared(tmp_path, f"{long}\n{short}", query)
    assert result.cells("q1.gtf.refmap")[1:] == [["NAME", "long", "=", "q|q"]]
    assert "duplicates were merged, such as short into long: 1." in capsys.readouterr().err


def test_which_duplicate_survives(tmp_path):
    exons = "+ 101-200 301-400"
    for reference in (
        f"a {exons}\nkept + 151-200 301-400 cds=161-200",
        f"kept {exons} source=first\na {exons} source=second",
        f"a {exons}\nkept {exons}",
    ):
        assert Compared(tmp_path, reference, f"q {exons}").classes() == {"q": "= kept"}


models = st.lists(
    st.tuples(
        st.sampled_from(["chr1+", "chr1-", "chr1+"]),
        st.lists(st.integers(1, 14), min_size=2, max_size=8, unique=True).map(sorted),
    ).map(
        lambda drawn: (drawn[0], tuple((10 * a, 10 * b) for a, b in zip(drawn[1][::2], drawn[1][1::2], strict=False)))
    ),
    min_size=1,
    max_size=7,
)


def as_text(transcripts):
    spans = [" ".join(f"{start + 1}-{end}" for start, end in exons) for _, exons in transcripts]
    return "\n".join(f"t{n} {lane} {spans[n]}" for n, (lane, _) in enumerate(transcripts))


def bases(transcripts):
    return {(lane, base) for lane, exons in transcripts for exon in exons for base in range(*exon)}


def chain(lane, exons):
    return tuple((lane, left[1], right[0]) for left, right in pairwise(exons))


def count_loci(transcripts):
    loci = []
    for transcript in transcripts:
        own = bases([transcript])
        loci = [*(locus for locus in loci if not locus & own), own.union(*(locus for locus in loci if locus & own))]
    return len(loci)


def matched_exons(own, others, tolerance):
    def marked(transcripts):
        in_order = sorted(enumerate(transcripts), key=lambda t: (t[1][1][0][0], t[1][1][-1][1], t[0]))
        return {(lane, *e): (e == exons[0], e == exons[-1]) for _, (lane, exons) in in_order[::-1] for e in exons}

    return sum(
        any(
            a[0] == b[0]
            and max(a[1], b[1]) < min(a[2], b[2])
            and all(abs(a[1 + end] - b[1 + end]) <= tolerance * (a_outer[end] and b_outer[end]) for end in (0, 1))
            for b, b_outer in marked(others).items()
        )
        for a, a_outer in marked(own).items()
    ), len(marked(own))


@settings(max_examples=60)
@given(reference=models, query=models)
def test_counts_equal_those_of_plain_sets(tmp_path, reference, query):
    reference = list({chain(*t): t for t in reference}.values())  # no duplicates: at most one is unspliced
    result = Compared(tmp_path, as_text(reference), as_text(query), flags=["-e", "10"])

    def expected(items):
        known, found = items(reference), items(query)
        return len(known & found), len(known), len(known & found), len(found)

    assert result.counts("base") == expected(bases)
    assert result.counts("intron") == expected(lambda ts: {intron for t in ts for intron in chain(*t)})
    assert result.counts("intron_chain")[:3] == expected(lambda ts: {chain(*t) for t in ts} - {()})[:3]
    assert result.counts("exon") == (*matched_exons(reference, query, 10), *matched_exons(query, reference, 10))
    assert result.counts("locus")[1::2] == (count_loci(reference), count_loci(query))


@settings(max_examples=60)
@given(transcripts=models, strands=st.lists(st.sampled_from("+-.."), min_size=7, max_size=7))
def test_a_file_matches_itself_whatever_its_strands(tmp_path, transcripts, strands):
    shapes = {chain(None, exons): exons for _, exons in transcripts}.values()  # one on both strands is ambiguous
    text = as_text(list(zip(strands, shapes, strict=False)))
    result = Compared(tmp_path, text, text, flags=["-S"])
    assert {found.split()[0] for found in result.classes().values()} == {"="}
    for level in ("base", "exon", "intron", "transcript", "locus"):
        assert len(set(result.counts(level))) == 1
