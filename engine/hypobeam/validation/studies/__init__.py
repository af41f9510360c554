"""The studies. Each module has ``section() -> Section``."""

STUDIES = (
    "han_wells",
    "han_picking",
    "han_surface",
    "rentsch",
    "rentsch_checks",
    "bancroft",
    "comparison",
)
"""In the order of the page."""
