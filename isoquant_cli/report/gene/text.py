"""One gene as text: its isoforms with their evidence, and the steps of the search."""

from collections.abc import Sequence

from isoquant_cli.report.gene.locus import Isoform, Locus, number
from isoquant_cli.report.words import amount, counted, kind_in_words, percent, printable, probability

LISTED_IDS = 10
ACTIONS = {
    "swap": "swap: took the place of one or more dropped isoforms, under one test.",
    "move end": "move end: the same introns, with another start or end.",
    "reject": "reject: the best candidate that was left out.",
}


def describe_gene(locus: Locus) -> str:
    parts = [[f"{locus.title}  {locus.place}"], _isoforms(locus)]
    if others := [printable(isoform.id) for isoform in locus.isoforms if not isoform.reported]:
        rest = f" and {len(others) - LISTED_IDS} more" if others[LISTED_IDS:] else ""
        verdict = "rejected" if locus.discovered else "without fragments"
        parts.append([f"{counted(len(others), 'annotated isoform')} {verdict}: {', '.join(others[:LISTED_IDS])}{rest}"])
    if locus.guided:
        parts += [_case_for(isoform) for isoform in locus.reported if isoform.novel]
    if locus.discovered:
        parts.append(_steps(locus))
    return "\n\n".join("\n".join(lines) for lines in parts) + "\n"


def _isoforms(locus: Locus) -> list[str]:
    if not locus.reported:
        return ["No isoform of this gene was reported." if locus.discovered else "This gene has no fragments."]
    rows = [["isoform", "exons", "fragments", "TPM", "share", *(["confidence", "p", "status"] * locus.discovered)]]
    for one in locus.reported:
        rows.append([one.id, str(len(one.exons)), amount(one.count), amount(one.tpm), percent(one.share)])
        if locus.discovered:
            rows[-1] += [probability(one.confidence), _p_value(one.evidence["p_value"]), one.evidence["status"]]
    return _table(rows, {"isoform", "status"})


def _case_for(isoform: Isoform) -> list[str]:
    evidence = isoform.evidence
    lines = [f"{isoform.id} is novel: {kind_in_words(evidence['novelty'])}"]
    if evidence["weakest_junction_reads"] != "NA":
        lines.append(f"  reads at its weakest junction: {amount(number(evidence['weakest_junction_reads']))}")
    lines.append(f"  fragments that no other reported isoform explains: {amount(number(evidence['unique_fragments']))}")
    if evidence["rival"]:
        lines.append(f"  log odds against its best rival, {evidence['rival']}: {evidence['rival_margin']}")
    return list(map(printable, lines))


def _steps(locus: Locus) -> list[str]:
    if not locus.steps:
        return [
            "No step is recorded for this gene. Only --method aide records them, for genes with a reported isoform."
        ]
    outcomes = {one.id: "reported" if one.reported else "annotated, rejected" for one in locus.isoforms}
    rows = [["step", "stage", "action", "isoform", "statistic", "p", "in the end"]]
    steps = _tidied(locus.steps)
    for place, step in enumerate(steps, 1):
        name, statistic = step["transcript_id"], number(step["statistic"])
        test = [amount(statistic), _p_value(step["p_value"])]
        rows.append([str(place), step["stage"], step["action"], name, *test, outcomes.get(name, "not reported")])
    notes = [note for action, note in ACTIONS.items() if any(step["action"] == action for step in steps)]
    return [
        "Steps of the search",
        *_table(rows, {"action", "isoform", "in the end"}),
        "",
        "Stage 1 tries annotated isoforms, and stage 2 all paths. Paths with the same introns share an id.",
        "statistic: twice the gain in log likelihood. p: its chance under chi-squared with one degree of freedom.",
        *notes,
    ]


def _tidied(steps: Sequence[dict[str, str]]) -> list[dict[str, str]]:
    """By stage, since parts of a gene may have been searched apart. A swap of an isoform for itself is one step."""
    tidy: list[dict[str, str]] = []
    for step in sorted(steps, key=lambda step: step["stage"]):
        if step["action"] == "swap" and tidy and tidy[-1] == step | {"action": "drop"}:
            tidy[-1] = step | {"action": "move end"}
        else:
            tidy.append(step)
    return tidy


def _p_value(cell: str) -> str:
    return "<1e-300" if number(cell) < 1e-300 else cell


def _table(rows: Sequence[Sequence[str]], text_columns: set[str]) -> list[str]:
    columns = []
    for cells in zip(*([printable(cell) for cell in row] for row in rows), strict=True):
        align, width = str.ljust if cells[0] in text_columns else str.rjust, max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
