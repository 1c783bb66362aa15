"""Run every study, and write its plot and the one table of claims."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from charway.errors import InputError
from charway.simulation.reproduce import beijing, char_limits, convergence, threshold, worst_cases
from charway.simulation.reproduce.findings import Claim, Findings, Size

STUDIES: list[Callable[[Size], Findings]] = [
    threshold.study,
    worst_cases.myopic_study,
    convergence.study,
    worst_cases.hiding_study,
    char_limits.built_study,
    char_limits.search_study,
    char_limits.chain_study,
    beijing.study,
]


def reproduce(
    folder: Path, size: Size, on_study: Callable[[], None] = lambda: None
) -> tuple[list[Claim], list[Path]]:
    """The claims, and the files written: a PNG a study, then claims.md."""
    if find_spec("matplotlib") is None:
        raise InputError("the plots need matplotlib: pip install 'charway[plots]'")
    from charway.simulation.reproduce.plots import save_plot

    folder.mkdir(parents=True, exist_ok=True)
    claims, files = [], []
    for study in STUDIES:
        findings = study(size)
        claims += findings.claims
        files.append(folder / f"{findings.name}.png")
        save_plot(findings.panels, files[-1])
        on_study()
    table = folder / "claims.md"
    table.write_text(markdown(claims), encoding="utf-8")
    return claims, [*files, table]


def reasons(claims: list[Claim]) -> list[tuple[str, str]]:
    """Why claims failed: the rows that share each reason, counted from 1, and the reason."""
    rows: dict[str, list[str]] = {}
    for number, claim in enumerate(claims, 1):
        if not claim.holds and claim.why:
            rows.setdefault(claim.why, []).append(str(number))
    return [(f"Row{'s' * (len(own) > 1)} {', '.join(own)}", why) for why, own in rows.items()]


def markdown(claims: list[Claim]) -> str:
    lines = ["| | Source | Claim | The paper | Charway | Holds if | Verdict |", "| --- " * 7 + "|"]
    for number, c in enumerate(claims, 1):
        verdict = c.verdict if c.holds else f"**{c.verdict}**"
        cells = [str(number), c.source, c.claim, c.paper, c.ours, c.rule, verdict]
        lines.append(f"| {' | '.join(cells)} |")
    lines += ["", *(f"- **{rows}.** {why}" for rows, why in reasons(claims))]
    return "\n".join(lines) + "\n"
