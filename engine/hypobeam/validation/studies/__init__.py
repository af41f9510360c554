"""The studies. Each module has ``section() -> Section``."""

STUDIES = (
    "networks",
    "field_data",
    "mechanisms",
    "frac_stage",
    "relocation",
    "templates",
    "false_matches",
    "zones",
    "uncertainty",
    "layers",
    "han_wells",
    "han_picking",
    "han_surface",
    "rentsch",
    "rentsch_checks",
    "bancroft",
    "comparison",
)
"""In the order of the page."""
