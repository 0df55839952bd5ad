"""What the figure shows of the reads, and what it expects of them."""

import numpy as np
import pytest

from isoquant_cli.annotation.build import Transcript, from_transcripts
from isoquant_cli.evidence.fragments import Region
from isoquant_cli.library.model import EDGE, REACH
from isoquant_cli.report.gene.expected import expected_depth, nascent_depth
from isoquant_cli.report.gene.reads import observe
from tests.support.reads import make_fragments
from tests.support.report import draw_fragments, plain_library

EXONS = [(1000, 1300), (2000, 2100), (3000, 3400)]
WINDOW = Region("chr1", 500, 4000)
SHARP_EDGE = (np.arange(-REACH, EDGE + 1) >= 0).astype(float)


def transcript(strand):
    return from_transcripts([Transcript("t", "g", "chr1", strand, EXONS)])


def test_depth_skips_introns_and_gaps_and_counts_overlapping_mates_once():
    fragments = make_fragments("""
        100-150,300-350 .. 320-370 x2
        110-160 .. 400-450
        120-150,300-320 | chr2 700-750
    """)
    observed = observe(fragments, Region("chr1", 105, 420), 0)
    assert observed.unique[np.array([105, 149, 150, 160, 330, 369, 370, 419]) - 105].tolist() == [
        2,
        3,
        1,
        0,
        2,
        2,
        0,
        1,
    ]
    assert observed.multi_mapped.sum() == 50
    assert (observed.junctions, observed.multi_mapped_junctions) == ({(150, 300): 2}, {(150, 300): 1})


@pytest.mark.parametrize(("strand", "depth"), [(0, 5), (1, 2), (-1, 3)])
def test_reads_are_chosen_by_strand(strand, depth):
    assert observe(make_fragments("600-650 + x2\n600-650 - x3"), WINDOW, strand).unique.max() == depth


@pytest.mark.parametrize(
    ("strand", "sense", "paired", "read"), [(1, 0.5, 1, 75), (1, 0, 1, 125), (-1, 1, 0, 75), (1, 0, 0, 75)]
)
def test_expected_depth_is_that_of_fragments_drawn_from_the_library(strand, sense, paired, read):
    library = plain_library(sense, paired, read_length=read, five_prime_edge=SHARP_EDGE, three_prime_edge=SHARP_EDGE)
    drawn = observe(make_fragments(draw_fragments(EXONS, 6000, library, strand)), WINDOW, 0).unique
    expected = expected_depth(transcript(strand), np.array([6000.0]), library, WINDOW)
    assert expected.sum() == pytest.approx(drawn.sum(), rel=0.02)
    assert np.abs(expected - drawn).max() < 0.1 * drawn.max()
    assert not expected[drawn == 0][100:-100].max() > 0.01 * drawn.max()


@pytest.mark.parametrize("strand", [1, -1])
def test_position_bias_lifts_the_three_prime_end(strand):
    library = plain_library(three_prime_bias=np.linspace(4, 0.2, 12))
    expected = expected_depth(transcript(strand), np.array([100.0]), library, WINDOW)
    assert (expected[3200 - 500] / expected[1200 - 500]) ** strand > 2


def test_nascent_depth_is_a_share_of_the_exons():
    depth = nascent_depth(transcript(1), np.array([2.0]), plain_library(nascent_level=0.1), WINDOW)
    assert depth[1500 - 500] == pytest.approx(0.1 * 2 * 150, rel=0.02)
    assert not depth[: 1000 - 500].any()
