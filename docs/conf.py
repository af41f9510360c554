"""For Sphinx. The README is the site's first page, and its table of pages is the site's menu."""

import inspect
import pkgutil
import re
from pathlib import Path

project = "Hypobeam"
html_title = project
html_theme = "furo"
html_show_copyright = False
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"

DOCS = Path(__file__).parent


def front_page():
    text = (DOCS.parent / "README.md").read_text().replace("](LICENSE)", "](../LICENSE)").replace("](docs/", "](")
    listed = re.findall(r"\]\(([^)#]+)\.md\)", text.partition("## Documentation")[2])
    others = sorted(page.relative_to(DOCS).with_suffix("").as_posix() for page in DOCS.glob("*.md"))
    pages = "\n".join(page for page in dict.fromkeys([*listed, *others]) if page != "index")
    return f"{text}\n```{{toctree}}\n:hidden:\n{pages}\n```\n"


def described(match):
    """A line of the reference as a directive: a function, or a class with its fields and the members named."""
    thing = pkgutil.resolve_name(match[1])
    if not inspect.isclass(thing):
        return f"```{{eval-rst}}\n.. autofunction:: {match[1]}\n```"
    fields = [name for name in inspect.get_annotations(thing) if name != "format_version"]
    members = ", ".join([*fields, *re.findall(r"\w+", match[2])])
    options = f"   :members: {members}\n   :undoc-members:\n" if members else ""
    return f"```{{eval-rst}}\n.. autoclass:: {match[1]}\n{options}```"


def fill_in(app, page, source):
    if page == "index":
        source[0] = front_page()
    elif page == "reference":
        source[0] = re.sub(r"^- `(\S+)`(.*)", described, source[0], flags=re.MULTILINE)
    elif page.endswith("/README"):
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n*\n```\n"


def describe_field(app, kind, name, member, options, lines):
    """Settings are described in their pydantic fields, where forms read them too."""
    if kind == "attribute" and not any(lines):
        owner, _, field = name.rpartition(".")
        if found := getattr(pkgutil.resolve_name(owner), "model_fields", {}).get(field):
            lines[:] = [found.description or ""]


def setup(app):
    app.connect("source-read", fill_in)
    app.connect("autodoc-process-docstring", describe_field)
