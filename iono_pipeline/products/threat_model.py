"""The table `threat-model`: each number to quote, gathered from the analyses and held to its reference."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.claims import Claim, Reference
from iono_pipeline.analyses.quantities import QUANTITIES, quantity_named
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.manifest import NOT_ASKED

THREAT_MODEL = "threat-model"
WITHIN, EXCEEDS, NO_REFERENCE, INSUFFICIENT = "within", "exceeds", "no reference", "insufficient data"
_COLUMNS = ["quantity", "value", "unit", "basis", "evidence", "reference", "reference_source", "status", "note"]
# Their rows lead the table. Those of the other analyses follow, in the order of ANALYSES.
_FIRST_ANALYSES = ("rates", "gradients", "approach", "decorrelation", "validation", "protection")


@dataclass(frozen=True)
class Threat:
    """A row of the table. It is `required` if its reference is the user's own."""

    claim: Claim
    required: bool
    simulated: bool

    @property
    def status(self) -> str:
        return status_of(self.claim)


def threat_model(selection: Selection) -> pd.DataFrame:
    rows = [(*_cells(threat.claim), threat.simulated) for threat in threats_of(selection)]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, "simulated"])
    return table.astype({"value": float, "reference": float, "simulated": bool})


def threats_of(selection: Selection) -> list[Threat]:
    """A row for each claim of the analyses that were asked for, and for each of the user's references."""
    references = user_references(selection)
    threats = []
    for analysis in dict.fromkeys([*_FIRST_ANALYSES, *ANALYSES]):
        claims, simulated = [], selection.view.simulated
        if analysis in selection.view.products and ANALYSES[analysis].quantities:
            product = selection.product(analysis)
            claims, simulated = ANALYSES[analysis].claims(product), bool(product.attrs["simulated"])
        claims = [*claims, *_unanswered(selection, analysis, claims, references)]
        for claim in listed_claims(claims, references):
            threats.append(Threat(claim, claim.quantity in references, simulated))
    return threats


def user_references(selection: Selection) -> dict[str, Reference]:
    """The user's figures by quantity, as the runs recorded them.

    All events together take each catalog-wide figure from the latest run that gave it, and an event's own figure
    only if every event has the same.
    """
    manifests = [run for run in selection.whole_manifests() if run.view.simulated == selection.view.simulated]
    records = {}
    for manifest in manifests:
        records.update(manifest.references.of_catalog)
    for quantity, record in manifests[0].references.of_event.items() if manifests else ():
        if all(manifest.references.of_event.get(quantity) == record for manifest in manifests):
            records[quantity] = record
    return {quantity: Reference(record.value, record.source) for quantity, record in records.items()}


def _unanswered(
    selection: Selection, analysis: str, claims: list[Claim], references: Mapping[str, Reference]
) -> list[Claim]:
    """Claims without a value, for the quantities of an analysis that are wanted and that it did not give."""
    quantities = ANALYSES[analysis].quantities
    wanted = [name for name in references if quantity_named(name) in quantities]
    expected = []
    if _was_asked_for(selection, analysis):
        expected = [quantity.name for quantity in quantities]
    given = {claim.quantity for claim in claims} | {claim.family for claim in claims}
    unanswered = []
    for name in dict.fromkeys([*expected, *wanted]):
        if name not in given:
            quantity = QUANTITIES.get(name) or quantity_named(name)
            unanswered.append(Claim(name, quantity.unit, basis=quantity.basis, note=_why_absent(selection, analysis)))
    return unanswered


def _was_asked_for(selection: Selection, analysis: str) -> bool:
    if analysis in selection.view.products:
        return True
    reason, opt_in = selection.view.skipped.get(analysis, NOT_ASKED), ANALYSES[analysis].opt_in
    return reason != NOT_ASKED and not (opt_in and reason.startswith(opt_in))


def _why_absent(selection: Selection, analysis: str) -> str:
    if analysis not in selection.view.products:
        return f"not analysed: {selection.view.skipped.get(analysis, NOT_ASKED)}"
    if selection.about(analysis)["algorithm_version"] < ANALYSES[analysis].version:
        return "an earlier release made this result, and did not give it; run the event again"
    return "there are no samples of it"


def listed_claims(claims: list[Claim], references: Mapping[str, Reference]) -> list[Claim]:
    """The claims that get a row, with the user's references in place of the published ones.

    Of a family, those are the members that the user has a figure for, and the worst of the others.
    """
    families = defaultdict(list)
    for claim in claims:
        if claim.family and claim.quantity not in references:
            families[claim.family].append(claim)
    worst = {max(members, key=severity).quantity for members in families.values()}
    listed = []
    for claim in claims:
        if claim.quantity in references:
            listed.append(replace(claim, reference=references[claim.quantity]))
        elif not claim.family or claim.quantity in worst:
            listed.append(claim)
    return listed


def severity(claim: Claim) -> tuple[bool, bool, float]:
    """A key that sorts last the claim that is highest against its reference."""
    has_value = not math.isnan(claim.value)
    if claim.reference is None:
        return False, has_value, 0.0
    if not claim.value > 0:
        return True, has_value, 0.0
    return True, True, claim.value / claim.reference.value if claim.reference.value else math.inf


def status_of(claim: Claim) -> str:
    if math.isnan(claim.value):
        return INSUFFICIENT
    if claim.reference is None:
        return NO_REFERENCE
    return EXCEEDS if claim.value > claim.reference.value else WITHIN


def _cells(claim: Claim) -> tuple[str | float, ...]:
    reference = claim.reference or Reference(math.nan, "")
    return (
        claim.quantity,
        claim.value,
        claim.unit,
        claim.basis,
        claim.evidence,
        reference.value,
        reference.source,
        status_of(claim),
        claim.note,
    )
