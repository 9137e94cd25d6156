"""Puts the fields' findings together into one change."""

from collections.abc import Mapping, Sequence

from segd.explain.categorical import Categories
from segd.explain.numeric import Numbers
from segd.explain.relation import changed_pair, in_relation
from segd.explain.stretch import CLEAR, Finding, Stretch
from segd.explain.wording import relative
from segd.model.change import Change
from segd.model.segmentation import Kind

_MOST_CLAUSES = 3
_NAMED_SHARE = 0.3
"""Where nobody says which fields changed, one is named if it has this share of the clearest's evidence."""
_NOTHING = Finding("level", 0.0, 0.0, "", 0.0)


def explain(
    stretches: Sequence[Stretch],
    changed: Mapping[str, Kind] | None,
    *,
    subject: str | None,
    in_seconds: bool,
    hint: Kind | None = None,
) -> Change:
    """Say what changed, in the user's units and in one sentence.

    `changed` lists the fields that changed, the clearest first, each with the kind that was seen in it.
    With None they are worked out, and `hint` may give the kind that was seen in the cut as a whole.
    `subject` stands in the sentence for the name of a lone field. A field that has no point on one side
    is left out.

    >>> import numpy as np
    >>> cpu = Stretch("cpu", np.arange(6.0), np.array([4.0, 4, 4, 6, 6, 6]), cut=3)
    >>> explain([cpu], None, subject=None, in_seconds=False).summary
    'cpu rose from 4.00 to 6.00 (+50%)'
    """
    by_name = {each.name: each for each in stretches if 0 < each.cut < len(each.values)}
    sides = {name: sides_of(each, in_seconds) for name, each in by_name.items()}
    findings: dict[str, Finding] = {}
    for name, kind in (dict.fromkeys(sides, hint) if changed is None else changed).items():
        if name not in sides:
            continue
        finding = sides[name].finding(kind)
        if (leader := by_name[name].follows) is not None:
            finding = in_relation(by_name[name], by_name.get(leader), finding)
        if finding:
            findings[name] = finding
    if changed is None:
        alone = sum(finding.evidence for finding in findings.values())
        if pair := changed_pair(by_name.values(), 2 * (alone + CLEAR)):
            findings = {
                pair.name: in_relation(pair, by_name.get(pair.follows or ""), findings.get(pair.name))
            }
        findings = _clearest(findings)
    first = next(iter(findings.values()), _NOTHING)
    figures = {name: each.figures() for name, each in sides.items()}
    return Change(
        kind=first.kind,
        fields=list(findings),
        direction="up" if first.now > first.was else "down",
        size=first.now - first.was,
        relative_size=relative(first.was, first.now),
        before={name: before for name, (before, _) in figures.items()},
        after={name: after for name, (_, after) in figures.items()},
        summary=_sentence(findings, subject if len(stretches) == 1 else None),
    )


def sides_of(stretch: Stretch, in_seconds: bool) -> Numbers | Categories:
    return Numbers(stretch, in_seconds) if stretch.categories is None else Categories(stretch)


def _clearest(findings: dict[str, Finding]) -> dict[str, Finding]:
    ranked = sorted(findings.items(), key=lambda item: -item[1].evidence)
    enough = _NAMED_SHARE * ranked[0][1].evidence if ranked else 0.0
    return dict(ranked[:1] + [item for item in ranked[1:] if item[1].evidence > enough])


def _sentence(findings: dict[str, Finding], subject: str | None) -> str:
    clauses = [(subject or name) + finding.predicate for name, finding in findings.items()]
    if len(clauses) > _MOST_CLAUSES:
        clauses[_MOST_CLAUSES:] = [f"{len(clauses) - _MOST_CLAUSES} more changed"]
    return "; ".join(clauses) or "nothing changed"
