"""The calibration from a survey's shots: they are found, fitted, and each is then located with the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hypobeam.calibrate import tools
from hypobeam.calibrate.arrivals import arrivals_of, picks_of
from hypobeam.calibrate.checks import check_shot, is_outlier, is_worse, remarks_on
from hypobeam.calibrate.records import ShotRecord
from hypobeam.calibrate.shots import CLOCK_ERROR, find_shot
from hypobeam.calibrate.time_fit import ShotPicks
from hypobeam.calibrate.velocity import calibrate_times
from hypobeam.calibrate.wording import listed
from hypobeam.detect.reader import Reader
from hypobeam.detect.sensors import Sensors
from hypobeam.inversion.calibration_errors import ScaledTracer
from hypobeam.inversion.site import Site
from hypobeam.survey.calibration import Calibration, ReceiverHealth, ShotCheck
from hypobeam.survey.clock import after
from hypobeam.survey.plan import HeardShot, Plan, Tuning
from hypobeam.survey.receivers import Layout
from hypobeam.survey.velocity import GridModel

_MOST_FOLDS = 5
"""More shots than this are left out several at a time."""


def with_shots(site: Site, reader: Reader, plan: Plan, tuning: Tuning, progress: Callable[[float], None]) -> Plan:
    """The plan with the shots that were heard and, unless it has one, their calibration. `progress` ends at 1."""
    array, records, missed = _Array(site, reader.layouts, plan.health), [], []
    for count, shot in enumerate(site.survey.shots):
        progress(0.5 * count / len(site.survey.shots))
        times = site.times(np.array([shot.position]), "P")
        traces = reader.traces(
            tuning, *(after(shot.time_ns, at) for at in (times.min() - CLOCK_ERROR, times.max() + CLOCK_ERROR))
        )
        if record := traces and find_shot(site, traces, array.sensors(plan.calibration).trusted, shot):
            records.append(record)
        else:
            missed.append(shot.name)
    warnings = list(plan.warnings)
    if missed:
        warnings.append(f"No arrivals fit the place and time of shot {listed(missed)}. Check both, and the model.")
    calibration = plan.calibration
    if records and calibration is None:
        progress(0.5)
        calibration, remarks = _calibrate(array, records)
        warnings += remarks
    heard = []
    if records:
        sensors = array.sensors(calibration)
        picks = picks_of(site, sensors, records)
        for index, record in enumerate(records):
            arrivals = arrivals_of(site, sensors, record, picks.of([index]))
            anchor = after(arrivals.reference_ns, arrivals.p_time[np.nanargmax(arrivals.p_snr)])
            heard.append(HeardShot(name=record.shot.name, arrivals=arrivals, anchor_ns=anchor))
    notes = plan.notes + (calibration.notes if calibration else ())
    return plan.replace(calibration=calibration, shots=heard, notes=notes, warnings=warnings)


@dataclass(frozen=True)
class _Array:
    site: Site
    layouts: tuple[Layout, ...]
    health: tuple[ReceiverHealth, ...]

    def sensors(self, calibration: Calibration | None) -> Sensors:
        return Sensors.of(self.site.survey, self.layouts, self.health, calibration)

    def calibrated(self, calibration: Calibration) -> Site:
        site = Site(self.site.survey, calibration)
        if isinstance(site.model, GridModel) and isinstance(self.site.model, GridModel):
            factors = site.model.vp.max() / self.site.model.vp.max(), site.model.vs.max() / self.site.model.vs.max()
            site.tracer = ScaledTracer(self.site.tracer, *map(float, factors))
        return site

    def fit(self, records: Sequence[ShotRecord], picks: ShotPicks, keep_model: bool) -> tuple[Calibration, list[str]]:
        calibration, warnings = Calibration(), list[str]()
        if self.site.settings.calibrate_velocity:
            calibration, warnings = calibrate_times(self.site, picks, keep_model=keep_model)
        site = self.calibrated(calibration)
        orientations, remarks = tools.from_shots(site, self.layouts, records)
        return calibration.replace(orientations=orientations), warnings + remarks

    def check(
        self, records: Sequence[ShotRecord], picks: ShotPicks, sound: list[int], keep_model: bool
    ) -> list[ShotCheck]:
        """Every shot, located with those of the `sound` ones that are not in its fold."""
        checks = {}
        for fold in range(min(_MOST_FOLDS, len(records))):
            held = range(fold, len(records), _MOST_FOLDS)
            others = [index for index in sound if index not in held]
            used = others or sound
            calibration, _ = self.fit([records[index] for index in used], picks.of(used), keep_model)
            site, sensors = self.calibrated(calibration), self.sensors(calibration)
            plain = self.site if calibration.velocity or calibration.station_terms else None
            for index in held:
                arrivals = arrivals_of(site, sensors, records[index], picks.of([index]))
                checks[index] = check_shot(records[index].shot, arrivals, site, plain).replace(left_out=bool(others))
        return [checks[index] for index in sorted(checks)]


def _calibrate(array: _Array, records: list[ShotRecord]) -> tuple[Calibration, list[str]]:
    odd = tools.misplaced(array.site, array.layouts, records)
    warnings = [
        f"Shot {records[index].shot.name} comes from {degrees:.0f}° off its listed place, by the other shots, and is "
        "left out of the calibration. Check its position and time."
        for index, degrees in odd.items()
    ]
    sound = [index for index in range(len(records)) if index not in odd]
    oriented = Calibration(orientations=tools.from_shots(array.site, array.layouts, [records[i] for i in sound])[0])
    picks = picks_of(array.site, array.sensors(oriented), records)
    checks = array.check(records, picks, sound, keep_model=False)
    if len(sound) > 2 and any(checks[index].is_bad for index in sound):
        # One wrongly listed shot would bend the model, and bring the others back badly too.
        worst = max(sound, key=lambda index: (checks[index].miss or 0.0) / checks[index].distance)
        rest = [index for index in sound if index != worst]
        without = array.check(records, picks, rest, keep_model=False)
        if is_outlier(without[worst], [without[index] for index in rest]):
            sound, checks = rest, without
            warnings.append(
                f"Shot {checks[worst].shot} comes back {checks[worst].miss:.0f} m from its listed place, by the other "
                "shots, and is left out of the calibration. Check its position and time."
            )
    if keep_model := is_worse([checks[index] for index in sound]):
        checks = array.check(records, picks, sound, keep_model=True)
    checks = [check.replace(is_misplaced=index not in sound) for index, check in enumerate(checks)]
    calibration, remarks = array.fit([records[index] for index in sound], picks.of(sound), keep_model)
    notes = list(calibration.notes)
    if keep_model:
        notes.append("The model is kept as it is, since it places the shots better than a fit to the other shots does.")
    if orientations := calibration.orientations:
        error = np.median([np.hypot(one.sigma, one.shared_sigma) for one in orientations])
        notes.append(f"{len(orientations)} tools oriented from the shots, to {error:.2g}° (median).")
    summary, cautions = remarks_on([checks[index] for index in sound])
    return calibration.replace(shot_checks=checks, notes=notes + summary), warnings + remarks + cautions
