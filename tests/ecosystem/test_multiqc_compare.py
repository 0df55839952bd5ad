"""The real MultiQC reads the `.stats` of `compare`."""

import json
import shutil
import subprocess

import pytest

from tests.support.compare import Compared


@pytest.mark.skipif(not shutil.which("multiqc"), reason="multiqc is not on PATH")
def test_multiqc_reads_the_stats_and_passes_over_those_that_it_could_not_read(tmp_path):
    reference = "g.1 + 101-200 301-400\ng.2 + 101-200 501-600\nh.1 - 5001-5100 5201-5300\ni.1 + 7001-7100"
    Compared(tmp_path / "whole", reference, "a + 101-200 301-400\nb + 9001-9100 9201-9300")
    Compared(tmp_path / "no_reference", None, "a + 101-200 301-400")
    Compared(tmp_path / "no_introns", "r + 101-200", "a + 101-200")
    options = ["--strict", "--no-version-check", "--no-ai", "--dirs", "--data-format", "json"]
    subprocess.run(["multiqc", *options, "--module", "gffcompare", "."], cwd=tmp_path, check=True)

    report = json.loads((tmp_path / "multiqc_data" / "multiqc_data.json").read_text())
    (sample,) = report["report_saved_raw_data"]["multiqc_gffcompare"].values()
    assert sample["accuracy"]["Transcript"] == {"sensitivity": 25.0, "precision": 50.0}
    assert sample["accuracy"]["Intron_chain"] == {"sensitivity": 33.3, "precision": 50.0}
    assert sample["counts"]["reference"] == {"mRNA": 4, "loci": 3, "multi_exon_transcripts": 3}
    assert (sample["missed"]["Loci"], sample["novel"]["Exons"]) == ([2, 3], [2, 4])
