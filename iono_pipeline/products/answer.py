"""The short view of the threat model, with which the terminal, the report, the dashboard and Prefect all open."""

import math
from collections import defaultdict
from dataclasses import dataclass

from iono_pipeline.analyses.core.claims import Claim
from iono_pipeline.analyses.quantities import quantity_of, title_of
from iono_pipeline.analyses.review.verdict import CONTRADICTED, CORROBORATED, UNKNOWN
from iono_pipeline.products.brief_cautions import brief_cautions
from iono_pipeline.products.cautions import counted
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.summary import figure_text
from iono_pipeline.products.threat_model import EXCEEDS, INSUFFICIENT, WITHIN, Threat, severity, threats_of
from iono_pipeline.vocabulary import in_sentence

MOST_ROWS = 10
_WORST_RATE = "rate_max"
_CONFIRMATIONS = {
    CORROBORATED: "It is confirmed: another signal or a nearby station shows the same change",
    CONTRADICTED: "Other measurements contradict it, so it is probably a receiver's fault",
    "": "It is not confirmed: it was not checked against other measurements",
}
_UNCONFIRMED = "It is not confirmed, and may be a cycle slip"
_LOWER_LIMIT = '"at least" (>=) is a lower limit: a larger peak may have gone unseen, even where "within"'


@dataclass(frozen=True)
class AnswerRow:
    """A row of the threat model in the reader's words. `value` and `reference` have their unit, or are empty."""

    quantity: str
    title: str
    topic: str
    status: str
    value: str
    is_lower_limit: bool
    evidence: str
    origin: str
    reference: str
    reference_source: str
    note: str

    @property
    def mark(self) -> str:
        """The status. A lower limit is within its reference only as far as it was seen."""
        return "within, as seen" if self.status == WITHIN and self.is_lower_limit else self.status

    @property
    def quoted(self) -> str:
        return f"at least {self.value}" if self.is_lower_limit else self.value


@dataclass(frozen=True)
class Gap:
    """Something that was asked for, and that the data cannot support."""

    topic: str
    reason: str


@dataclass(frozen=True)
class Answer:
    """`rows` are the few that matter most, and `also_exceeding` those that exceed and found no room among them.

    `worst_rate` is a few sentences, or empty if no rate was measured. `every_row` is the whole threat model.
    `requirements` is the caveat that says whether the references that are exceeded are requirements.
    """

    worst_rate: str
    rows: list[AnswerRow]
    also_exceeding: list[AnswerRow]
    gaps: list[Gap]
    caveats: list[str]
    every_row: list[AnswerRow]
    requirements: str

    @property
    def exceeding_topics(self) -> list[str]:
        return list(dict.fromkeys(row.topic for row in self.every_row if row.status == EXCEEDS))

    @property
    def tally(self) -> str:
        """Words such as "2 of 9 numbers exceed their reference"."""
        compared = [row for row in self.every_row if row.value and row.reference]
        exceeding = sum(row.status == EXCEEDS for row in compared)
        if not compared:
            return "no number can be held to a reference"
        if exceeding > 1:
            return f"{exceeding} of {len(compared)} numbers exceed their reference"
        if len(compared) == 1:
            return f"the one number {'exceeds' if exceeding else 'is within'} its reference"
        return f"{exceeding or 'none'} of {counted(len(compared), 'number')} exceeds its reference"


def answer(selection: Selection) -> Answer:
    threats = threats_of(selection)
    shown = most_telling(threats)
    also_exceeding = [threat for threat in threats if threat.status == EXCEEDS and threat not in shown]
    rows = [_row(threat) for threat in shown]
    requirements = _requirements(threats)
    return Answer(
        worst_rate=_worst_rate(shown),
        rows=rows,
        also_exceeding=[_row(threat) for threat in also_exceeding],
        gaps=_gaps(threats),
        caveats=_caveats(selection, shown, requirements),
        every_row=[_row(threat) for threat in threats],
        requirements=requirements,
    )


def most_telling(threats: list[Threat]) -> list[Threat]:
    """At most `MOST_ROWS` rows: the worst rate, then those that exceed, then the others, each in the table's order.

    Where there are too many, every topic with an excess keeps its worst one, so that none can be missed.
    """
    exceeding = [threat for threat in threats if threat.status == EXCEEDS]
    exceeding.sort(key=lambda threat: severity(threat.claim), reverse=True)
    worst_of_topic: dict[str, Threat] = {}
    for threat in exceeding:
        worst_of_topic.setdefault(quantity_of(threat.claim).topic, threat)
    headlines = [threat for threat in threats if quantity_of(threat.claim).headline and threat.status != INSUFFICIENT]
    worst_rate = [threat for threat in headlines if threat.claim.quantity == _WORST_RATE]
    by_priority = [
        *worst_rate,
        *worst_of_topic.values(),
        *(threat for threat in exceeding if threat.required),
        *(threat for threat in headlines if threat.status == EXCEEDS),
        *(threat for threat in threats if threat.required),
        *headlines,
        *exceeding,
    ]
    chosen = list(dict.fromkeys(threat.claim.quantity for threat in by_priority))[:MOST_ROWS]
    shown = [threat for threat in threats if threat.claim.quantity in chosen]
    return sorted(shown, key=lambda threat: (threat not in worst_rate, threat.status != EXCEEDS))


def _row(threat: Threat) -> AnswerRow:
    claim, has_value = threat.claim, threat.status != INSUFFICIENT
    evidence = "unconfirmed" if claim.evidence == UNKNOWN else claim.evidence or claim.basis
    return AnswerRow(
        quantity=claim.quantity,
        title=title_of(claim),
        topic=quantity_of(claim).topic,
        status=threat.status,
        value=_value_text(claim),
        is_lower_limit=has_value and claim.is_lower_limit,
        evidence=evidence if has_value else "",
        origin=claim.origin if has_value else claim.note,
        reference=figure_text(claim.reference.value, claim.unit) if claim.reference else "",
        reference_source=claim.reference.source if claim.reference else "",
        note=claim.note,
    )


def _value_text(claim: Claim) -> str:
    """Four digits, or three of an extrapolation. More, if rounding would move the value across its reference."""
    digits = 3 if claim.basis == "extrapolated" else 4
    rounded = float(f"{claim.value:.{digits}g}")
    reference = claim.reference.value if claim.reference else math.nan
    if (rounded > reference) != (claim.value > reference):
        return f"{claim.value:,.7g} {claim.unit}"
    return figure_text(rounded if claim.basis == "extrapolated" else claim.value, claim.unit)


def _worst_rate(shown: list[Threat]) -> str:
    """Only a confirmed rate is "at least" so fast, since after a slip the truth could be lower."""
    for threat in shown:
        if threat.claim.quantity == _WORST_RATE and threat.status != INSUFFICIENT:
            row, confirmation = _row(threat), _CONFIRMATIONS.get(threat.claim.evidence, _UNCONFIRMED)
            rate = row.quoted if threat.claim.evidence == CORROBORATED else row.value
            if row.is_lower_limit and threat.claim.evidence != CORROBORATED:
                confirmation += ". A faster one may have gone unseen"
            return f"The worst rate of slant delay is {rate} ({row.origin}). {confirmation}."
    return ""


def _requirements(threats: list[Threat]) -> str:
    """Words for whether what was exceeded is a requirement. Empty if nothing was."""
    references = [threat.claim.reference for threat in threats if threat.status == EXCEEDS and threat.claim.reference]
    required = sum(not reference.observed for reference in references)
    if not references:
        return ""
    if not required:
        return "the exceeded references are published observations, not requirements"
    if required == 1:
        return "one of the exceeded references is a requirement or a design's limit"
    return f"{required} of the exceeded references are requirements or a design's limits"


def _gaps(threats: list[Threat]) -> list[Gap]:
    """A gap for each topic that has no number at all. Of the other topics, the numbers that they lack."""
    by_topic = defaultdict(list)
    for threat in threats:
        by_topic[quantity_of(threat.claim).topic].append(threat)
    gaps = []
    for topic, its_threats in by_topic.items():
        lacking = [threat.claim for threat in its_threats if threat.status == INSUFFICIENT]
        if len(lacking) == len(its_threats):
            gaps.append(Gap(topic, lacking[0].note))
        elif len(lacking) == 1:
            gaps.append(Gap(in_sentence(title_of(lacking[0])), lacking[0].note))
        elif lacking:
            gaps.append(Gap(f"{len(lacking)} of the {len(its_threats)} numbers on {topic}", lacking[0].note))
    return gaps


def _caveats(selection: Selection, shown: list[Threat], requirements: str) -> list[str]:
    """The gravest first, since the terminal has room for only a few."""
    valued = [threat for threat in shown if threat.status != INSUFFICIENT]
    claims = [threat.claim for threat in valued]
    worst_rate_mm_s = next((claim.value for claim in claims if claim.quantity == _WORST_RATE), math.nan)
    brief = brief_cautions(selection, worst_rate_mm_s)
    caveats = list(brief.omissions)
    if not selection.view.simulated:
        caveats += [
            f"{quantity_of(threat.claim).topic} rests on simulated data" for threat in valued if threat.simulated
        ]
    if any(claim.evidence == CONTRADICTED for claim in claims):
        caveats.append("a contradicted number is probably a receiver's fault; look at its track before quoting it")
    if any(claim.is_lower_limit for claim in claims):
        caveats.append(_LOWER_LIMIT)
    caveats += brief.doubts
    if requirements:
        caveats.append(requirements)
    for claim in claims:
        caveats += claim.caveats
    return list(dict.fromkeys([*caveats, *brief.losses]))
