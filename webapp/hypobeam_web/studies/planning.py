"""What a geometry would achieve, before anything is recorded."""

from functools import partial
from typing import Any

import numpy as np

from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Array, Value
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.projects import surveys


class Sweep(Value):
    factors: tuple[float, ...]
    positions: Array
    """Where exact picks are located with the velocities times each factor, shape (k, 3)."""


def _survey(claim: Claim) -> Survey:
    asked = claim.job.arguments
    return surveys.site_survey(claim.job.project, geometry=asked["geometry"], velocity=asked["velocity"])


def error_map(claim: Claim) -> Any:
    """A map and a section through the target, and the error at the target itself."""
    from hypobeam.analysis import planning

    survey, target = _survey(claim), claim.job.arguments["target"]
    precision = surveys.validated(planning.Precision, claim.job.arguments["precision"], "precision")
    section: planning.Axis = claim.job.arguments["section"]
    cuts: dict[planning.Axis, float] = {"depth": target[2], section: target[section == "northing"]}

    def report(past: int, done: float, text: str) -> None:
        claim.report((past + done) / len(cuts), text)

    maps = [
        planning.error_map(survey, axis, at, precision, progress=partial(report, past))
        for past, (axis, at) in enumerate(cuts.items())
    ]
    sigmas = np.sqrt(np.diag(planning.expected_covariance(survey, target, precision)[0]))
    return {
        "maps": [each.model_dump(mode="json") for each in maps],
        "sigmas": sigmas.tolist() if np.isfinite(sigmas).all() else None,
    }


def sensitivity(claim: Claim) -> Any:
    from hypobeam.analysis import sensitivity as study

    survey, asked = _survey(claim), claim.job.arguments
    errors = surveys.validated(study.Perturbation, asked["errors"], "errors")
    source, method = tuple(asked["target"]), asked["method"]
    scatter = study.monte_carlo(survey, source, errors, method=method, trials=asked["trials"], progress=claim.report)
    swept = study.velocity_sweep(survey, source, method=method, phases=errors.phases)
    return {
        "scatter": scatter.model_dump(mode="json"),
        "rms_error": scatter.rms_error,
        "bias": scatter.bias.tolist(),
        "deviation": scatter.deviation.tolist(),
        "sweep": Sweep(factors=study.PUBLISHED_FACTORS, positions=swept).model_dump(mode="json"),
    }
