"""The step `vp_vs`."""

from collections.abc import Sequence

from hypobeam.analysis.vp_vs import Ratio, contradiction, fit_ratio, modelled_ratio, picked_times
from hypobeam.steps.base import Step
from hypobeam.survey.catalog import Catalog

_EVENTS_A_PART = 500


class VpVs(Step):
    def split(self) -> list[int]:
        return list(range(0, len(self.catalog.events), _EVENTS_A_PART))

    def process(self, part: int) -> list[Ratio | None]:
        events = self.catalog.events[part : part + _EVENTS_A_PART]
        fits = (fit_ratio(*picked_times([event])) if event.location else None for event in events)
        return [fit.ratio if fit else None for fit in fits]

    def combine(self, results: Sequence[Sequence[Ratio | None]]) -> Catalog:
        catalog, site = self.catalog, self.context.site
        ratios = (ratio or (None, None) for result in results for ratio in result)
        events = [
            event.with_quantities(vp_vs=value, vp_vs_error=error)
            for event, (value, error) in zip(catalog.events, ratios, strict=True)
        ]
        if (fit := fit_ratio(*picked_times(catalog.located))) is None:
            note = "Vp/Vs cannot be measured: it needs P and S on four receivers or more, at different distances."
            return catalog.replace(events=events, notes=(*catalog.notes, note))
        modelled = modelled_ratio(catalog.located, site)
        note = f"Vp/Vs from the picks is {fit.ratio}." + (f" The model gives {modelled:.3f}." if modelled else "")
        warning = contradiction(fit.ratio, modelled, site)
        warnings = (*catalog.warnings, warning) if warning else catalog.warnings
        return catalog.replace(events=events, notes=(*catalog.notes, note), warnings=warnings)


STEP = VpVs
