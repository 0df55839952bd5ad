import numpy as np
import pytest

from tests.support.quantify import genes, quantified


def test_reads_and_depth_by_exon_and_intron(tmp_path):
    annotation = genes("a g chr1 + 100-200,300-400,500-600\nb g chr1 + 100-200,500-600")
    lines = [
        "180-200,500-530 x3",
        "110-150 .. 190-200,300-330",
        "390-420",
        "320-360 | chr2 320-360",
        "200-300",
    ]
    exons, introns = quantified(tmp_path, annotation, lines, feature_counts=True).features
    assert exons["rcount"].tolist() == [5, 3, 3, 5, 3]
    assert exons["ucount"].tolist() == [5, 2, 3, 5, 3]
    assert exons["mrcount"].tolist() == [5, 2.5, 3, 5, 3]
    assert introns["rcount"].tolist() == [1, 0, 0, 3, 0]
    for share, mean, sd in ((1, "cov", "cov_sd"), (0.5, "mcov", "mcov_sd")):
        depth = np.zeros(100)
        depth[:30] += 1
        depth[90:] += 1
        depth[20:60] += share
        assert (exons[mean][1], exons[sd][1]) == pytest.approx((depth.mean(), depth.std()))
