"""Which methods suit a survey, known before it runs."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest

from hypobeam.errors import InputError
from hypobeam.locate.methods import METHODS, why_unsuited
from hypobeam_web.common.submissions import sentence
from hypobeam_web.projects import surveys
from hypobeam_web.projects.models import Project
from hypobeam_web.studies import requests
from hypobeam_web.studies.recordings import Coverage


@dataclass(frozen=True)
class Offer:
    method: str
    summary: str
    objection: str
    """Empty if the method suits."""


@dataclass(frozen=True)
class Suitability:
    methods: list[Offer]
    problem: str = ""
    """Why no method can run."""
    settled: bool = True
    """False while a worker finds out which channels were recorded, on which more objections may rest."""

    def refusal(self, method: str) -> str:
        reason = next(offer.objection for offer in self.methods if offer.method == method)
        return self.problem or (reason and f"{method} does not suit this survey. {reason}")


def brief(method: str, reason: object) -> str:
    """An objection without the method's name and the list of alternatives, for a table that shows both."""
    return sentence(str(reason).partition(". Methods that suit")[0].removeprefix(f"method {method} "))


def suitability(request: HttpRequest, project: Project, **inputs: Any) -> Suitability:
    """`inputs` are ids of parts, as `surveys.build_survey` takes them."""
    unjudged = [Offer(name, method.summary, "") for name, method in METHODS.items()]
    try:
        survey = surveys.build_survey(project, **inputs)
    except InputError as error:
        return Suitability(unjudged, sentence(error))
    job = None if survey.picks else requests.coverage(request, project, inputs.get("geometry"))
    found = Coverage(**job.result) if job and job.result else Coverage()
    if found.problem:
        return Suitability(unjudged, found.problem)
    reasons = {name: why_unsuited(name, survey, found.layouts or None) or "" for name in METHODS}
    offers = [Offer(name, method.summary, brief(name, reasons[name])) for name, method in METHODS.items()]
    return Suitability(offers, settled=not (job and job.is_active))
