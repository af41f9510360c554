"""The path of a survey of picks: its events are given, and only located."""

from hypobeam.calibrate.diagnosis import diagnose
from hypobeam.inversion.site import Site
from hypobeam.pipeline.locating import located
from hypobeam.pipeline.pilot import MOST_EVENTS
from hypobeam.pipeline.preparation import Progress
from hypobeam.pipeline.prior import learn_prior
from hypobeam.steps import Context
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.plan import Plan
from hypobeam.survey.recording import Span

_EVENTS_A_CHUNK = 200


class FromPicks:
    def plan(self, site: Site, progress: Progress) -> Plan:
        """Its chunks are ranges of indices into the survey's picks."""
        count = len(site.survey.picks)
        ranges = tuple((start, min(start + _EVENTS_A_CHUNK, count)) for start in range(0, count, _EVENTS_A_CHUNK))
        return Plan(chunks=ranges, calibration=site.survey.calibration)

    def learn(self, context: Context, method: str, progress: Progress) -> Plan:
        """The plan, with what an even sample of the events shows."""
        picks = context.site.survey.picks
        events = [located(context.site, "joint", one.arrivals) for one in picks[:: -(-len(picks) // MOST_EVENTS)]]
        return context.plan.replace(prior=learn_prior(context.site, events))

    def build_tables(self, context: Context) -> None:
        """Picks need none but the locator's."""

    def events(self, context: Context, method: str, chunk: Span) -> list[Event]:
        picked = context.site.survey.picks[slice(*chunk)]
        return [located(context.site, method, one.arrivals, one.event_id) for one in picked]

    def finish(self, context: Context, catalog: Catalog) -> Catalog:
        """Adds what the residuals reveal."""
        kept = [event for event in catalog.events if event.status != "rejected"]
        return catalog.replace(warnings=(*catalog.warnings, *diagnose(context.site, None, (), kept)))
