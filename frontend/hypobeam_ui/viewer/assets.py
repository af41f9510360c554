"""Where the viewer's static files are: its own, and those that come with trame."""

from importlib.util import find_spec
from pathlib import Path


def _installed(package: str) -> Path:
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(package)
    return Path(spec.origin).parent


def static_folders() -> list[tuple[str, Path]]:
    """Each folder with the prefix under which it is served."""
    return [
        ("viewer", Path(__file__).with_name("static")),
        ("trame/client", _installed("trame_client") / "module" / "vue3-www"),
        ("trame/vtk", _installed("trame_vtk") / "modules" / "common" / "serve"),
    ]


def trame_entry() -> str:
    """The static path of trame's client, whose name holds a hash."""
    (script,) = (dict(static_folders())["trame/client"] / "assets").glob("index-*.js")
    return f"trame/client/assets/{script.name}"
