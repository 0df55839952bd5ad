"""The `plot` command."""

from pathlib import Path
from typing import Any

import click

from isoquant_cli.cli.options import PATH, quiet_option, workers_option


@click.command()
@click.argument("result", metavar="DIR", type=PATH)
@click.argument("gene")
@click.option("-o", "--output", type=PATH, metavar="FIGURE", help="An .svg, .png or .pdf file. Without it, text only.")
@click.option("--sample", "samples", multiple=True, metavar="NAME", help="Draw this sample; repeat for more.")
@click.option("--log-scale", is_flag=True, help="Draw depth on a log scale, to see a minor isoform.")
@click.option("--bam", "bams", type=PATH, multiple=True, help="A moved alignment file, or its folder; repeat for more.")
@click.option("-a", "--annotation", type=PATH, help="The annotation of a quantify run, if it has moved.")
@click.option("-g", "--genome", type=PATH, help="The run's genome, if it has moved.")
@workers_option
@quiet_option
def plot(result: Path, gene: str, **options: Any) -> None:
    """Show the evidence for one gene's isoforms.

    DIR is the output of discover or quantify. GENE is a gene's id or name, or an isoform's id. The figure has each
    sample's coverage and junctions, the coverage that the model expects, and the isoforms. The steps of the search are
    printed with their tests.
    """
    from isoquant_cli.report.gene.job import plot_gene

    click.echo(plot_gene(result, gene, **options), nl=False)
