"""The fonts of figures and PDFs. They come in packages, so that a report looks the same on every server."""

from importlib.resources import files
from pathlib import Path

import matplotlib

FILES = [
    *(Path(str(files("font_roboto"))) / "files" / f"Roboto-{weight}.ttf" for weight in ("Regular", "Bold")),
    Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf",
]
