"""An imperfect annotation, such as a user has: it misses some expressed isoforms and lists others that are off."""

import logging
from collections.abc import Collection

from numpy.random import Generator

from isoquant_cli.annotation.build import Transcript, from_transcripts, to_transcripts
from isoquant_cli.annotation.model import Annotation
from isoquant_cli.simulate.invent import move_site, retain_intron, skip_exon

log = logging.getLogger(__name__)

TRIES_PER_DECOY = 20


def draw_guide(
    annotation: Annotation, expressed: Collection[str], purity: float, completeness: float, rng: Generator
) -> Annotation:
    """A share `completeness` of the expressed transcripts, which make up a share `purity` of the guide.

    The rest are silent transcripts of the annotation and, when those run out, altered copies of any.
    """
    models = list(to_transcripts(annotation))
    shuffled = [models[t] for t in rng.permutation(len(models))]
    true = [model for model in shuffled if model.id in expressed]
    taken = {_structure(model) for model in true}
    kept = true[: max(1, round(completeness * len(true)))]
    wanted = round(len(kept) * (1 - purity) / purity)
    false = [model for model in shuffled if _structure(model) not in taken][:wanted]
    false += _decoys(models, wanted - len(false), rng)
    if len(false) < wanted:
        reached = len(kept) / (len(kept) + len(false))
        log.warning("the guide's purity is %.2f, not %.2f: too few false isoforms could be made", reached, purity)
    return from_transcripts(sorted(kept + false, key=lambda model: (model.contig, model.exons[0], model.id)))


def _structure(model: Transcript) -> tuple[str, tuple[int, ...]]:
    """What makes two models the same isoform: the introns or, without any, the exon."""
    edges = tuple(edge for exon in model.exons for edge in exon)
    return model.contig, edges[1:-1] or edges


def _decoys(models: list[Transcript], count: int, rng: Generator) -> list[Transcript]:
    parents = [model for model in models if len(model.exons) > 1]
    taken = {_structure(model) for model in models}
    decoys: list[Transcript] = []
    for _ in range(TRIES_PER_DECOY * count if parents else 0):
        parent = parents[rng.integers(len(parents))]
        exons = tuple(parent.exons)
        # A moved site has no splice motif and so is easy to see through: it is the rarest change.
        for change in rng.choice(3, rng.integers(1, 3), p=(0.65, 0.25, 0.1)):
            exons = (skip_exon, retain_intron, move_site)[change](exons, rng) if len(exons) > 1 else exons
        decoy = parent._replace(id=f"{parent.id}.decoy{len(decoys) + 1}", exons=exons)
        edges = [edge for exon in exons for edge in exon]
        if len(exons) > 1 and edges == sorted(set(edges)) and _structure(decoy) not in taken:
            taken.add(_structure(decoy))
            decoys.append(decoy)
            if len(decoys) == count:
                break
    return decoys
