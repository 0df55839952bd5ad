from collections import Counter

import numpy as np
import pytest

from isoquant_cli.report.gene.axis import GeneAxis
from isoquant_cli.report.gene.draw_tracks import arcs_of
from isoquant_cli.report.gene.locus import Isoform
from isoquant_cli.report.gene.novel_parts import novel_parts
from isoquant_cli.report.gene.reads import Observed

A, B, C, D = (1000, 1200), (2000, 2100), (3000, 3100), (4000, 4500)


def isoform(*exons, strand=1):
    return Isoform("t", strand, exons, reported=True)


@pytest.mark.parametrize(
    ("exons", "parts"),
    [
        ([A, D], ([], [(1200, 4000)], [], False)),
        ([A, (2000, 3100), D], ([(2100, 3000)], [], [], False)),
        ([(950, 1200), (2000, 2130), C, D], ([(2100, 2130)], [(2130, 3000)], [], False)),
        ([(1500, 1600), B, C, (4000, 5000)], ([(1500, 1600), (4500, 5000)], [(1600, 2000)], [], False)),
        ([A, C, (4200, 4500)], ([], [(1200, 3000)], [], True)),
        ([B, C], ([], [], [2000, 3100], False)),
    ],
)
def test_novel_parts(exons, parts):
    annotated = [isoform(A, B, C, (4200, 4500)), isoform((100, 200), A, C, D), isoform(A, B, C, D)]
    assert novel_parts(isoform(*exons), [*annotated, isoform(A, D, strand=-1)]) == parts


def test_exons_share_a_scale_and_introns_are_shrunk():
    axis = GeneAxis.of([(1000, 1200), (1240, 1640), (90_000, 90_100)], [(50_000, 60_000)], (0, 10**6), 10, 410)
    exon, short_intron, next_exon, long_intron = np.diff(axis.at([1000, 1200, 1240, 1640, 90_000]))
    assert next_exon == pytest.approx(2 * exon)
    assert short_intron <= exon / 5 + 1e-9 < long_intron < 200
    assert (axis.left, axis.right) == (10, 410)


def test_arcs_leave_out_weak_and_foreign_junctions_but_not_a_novel_junction_without_reads():
    counts = Counter({(10, 20): 1000, (30, 40): 5, (50, 60): 30, (62, 68): 500})
    observed = Observed(np.zeros(0), np.zeros(0), counts, Counter({(50, 60): 10}))
    arcs = arcs_of(observed, {(10, 20), (70, 80), (82, 90)}, {(70, 80)}, [(0, 10), (20, 50)], (0, 100))
    assert {arc.intron: arc.label for arc in arcs} == {(10, 20): "1,000", (70, 80): "0", (50, 60): "40*"}
