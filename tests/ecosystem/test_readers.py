import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.runs import numbers

RECIPES = Path(__file__).parents[2] / "docs/downstream.md"


def in_r(result, code, answer):
    """Run the code beside the result folder, and return the value of the expression `answer`."""
    script = f"{code}\njsonlite::write_json({answer}, 'answer.json', digits = NA, matrix = 'columnmajor')\n"
    (result.path.parent / "script.R").write_text(script)
    subprocess.run(["Rscript", "script.R"], cwd=result.path.parent, check=True)
    return json.loads((result.path.parent / "answer.json").read_text())


def recipe(heading):
    """The first block of R under this heading of the manual."""
    return re.search(rf"^#+ {heading}\n.*?```r\n(.*?)```", RECIPES.read_text(), re.DOTALL | re.MULTILINE)[1]


def by_sample(result, table, column):
    return numbers([result.table(table, name)[column] for name in result.sample_names])


def test_tximport_reads_counts_and_replicates(result):
    code = """txi <- tximport::tximport(Sys.glob("quantified/samples/*/quant.sf"), type = "salmon", txOut = TRUE)"""
    found = in_r(result, code, "list(ids = rownames(txi$counts), counts = txi$counts, draws = txi$infReps[[1]])")
    assert found["ids"] == result.table("transcripts.tsv")["transcript_id"]
    assert numbers(found["counts"]) == pytest.approx(by_sample(result, "transcripts.tsv", "count"))
    assert len(found["draws"]) == 10
    assert np.corrcoef(np.mean(found["draws"], axis=0), found["counts"][0])[0, 1] > 0.99


def test_the_recipe_for_deseq2_gives_a_table_of_genes(result):
    found = in_r(result, recipe("Genes, with DESeq2"), "list(ids = rownames(txi$counts), counts = txi$counts)")
    order = [result.table("genes.tsv")["gene_id"].index(gene) for gene in found["ids"]]
    assert numbers(found["counts"]) == pytest.approx(by_sample(result, "genes.tsv", "count")[:, order], abs=0.01)
    assert len((result.path.parent / "genes.csv").read_text().splitlines()) == 1 + 40


def test_the_recipe_for_edger_gives_a_table_of_transcripts(result):
    answer = "list(counts = caught$counts, overdispersion = caught$annotation$Overdispersion)"
    found = in_r(result, recipe("Transcripts, with edgeR"), answer)
    assert numbers(found["counts"]) == pytest.approx(by_sample(result, "transcripts.tsv", "count"))
    assert min(found["overdispersion"]) >= 1 and max(found["overdispersion"]) > 2
    assert len((result.path.parent / "transcripts.csv").read_text().splitlines()) > 20


def test_ballgown_reads_its_tables(result):
    answer = "list(ids = unname(transcriptNames(bg)), fpkm = texpr(bg), bases = sum(width(structure(bg)$trans)))"
    found = in_r(result, recipe("Ballgown") + "suppressMessages(library(GenomicRanges))", answer)
    table = result.table("transcripts.tsv")
    assert found["ids"] == table["transcript_id"] and found["bases"] == numbers(table["length"]).tolist()
    assert numbers(found["fpkm"]) == pytest.approx(by_sample(result, "transcripts.tsv", "fpkm"))


def test_multiqc_shows_our_sections_and_does_not_credit_salmon(result, tmp_path):
    options = ["--strict", "--no-version-check", "--no-ai", "--data-format", "json"]
    subprocess.run(["multiqc", *options, result.path], cwd=tmp_path, check=True)
    report = json.loads((tmp_path / "multiqc_data/multiqc_data.json").read_text())
    assert {"isoquant_cli_fates_plot", "isoquant_cli_lengths_plot"} <= report["report_plot_data"].keys()
    statistics = report["report_saved_raw_data"]["multiqc_general_stats"]
    for sample in result.record["samples"]:
        assert sample["fragments"]["total"] in statistics[sample["name"]].values()
    assert "salmon" not in json.dumps(report["report_data_sources"]).lower()
