"""The step `relocate`: families where there are waveforms, and then double differences."""

from collections.abc import Sequence
from typing import Any

from hypobeam.analysis.relocation import links
from hypobeam.analysis.relocation.outcome import relocate
from hypobeam.steps.families import Families, with_events
from hypobeam.survey.catalog import Catalog


class Relocate(Families):
    def combine(self, results: Sequence[Any]) -> Catalog:
        catalog, site, warnings = self.catalog, self.context.site, []
        parts = [links.from_picks(self.events, site, self.pairs)]
        if self.context.has_waveforms:
            delays = self.delays(results)
            catalog = self.with_families(delays)
            parts += [links.from_delays(delays)] if delays else []
            del delays
        for given in site.survey.differential_times:
            parts.append(links.from_file(given, self.events, site))
            if 2 * len(parts[-1].channel) < len(given.times):
                warnings.append(
                    f"Only {len(parts[-1].channel):,} of the {len(given.times):,} times in {given.name} can be used. "
                    "Its events must be located, and have the ids of the picks."
                )
        parts = [links.joined(parts)]
        events, notes = relocate([event for event in catalog.located if event.location], site, parts[0])
        return with_events(catalog, events).replace(
            notes=(*catalog.notes, *notes), warnings=(*catalog.warnings, *warnings)
        )


STEP = Relocate
