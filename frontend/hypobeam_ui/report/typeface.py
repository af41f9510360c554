"""The fonts of figures and PDFs. They come in packages, so that a report looks the same on every server."""

from importlib.resources import files
from pathlib import Path

import matplotlib

FILES = [
    *(Path(str(files("font_roboto"))) / "files" / f"Roboto-{weight}.ttf" for weight in ("Regular", "Bold")),
    Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf",
    # Chinese and Korean too; a character that the languages share has its Japanese form.
    Path(str(files("noto_cjk_sans_jp_regular"))) / "NotoSansCJKjp-Regular.otf",
]
