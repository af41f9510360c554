"""The README and docs/ as pages of the app. A wheel carries a copy of them, and a checkout has them at its top."""

import posixpath
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

_PACKAGED = Path(__file__).parent / "manual_sources"
ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]
PREFIX = "/manual/"
_MARKDOWN = MarkdownIt("commonmark").enable("table")
_EXCERPT = 220
"""Characters of a section that a search shows."""


@dataclass
class Section:
    anchor: str
    title: str
    level: int
    text: str = ""


@dataclass(frozen=True)
class Page:
    name: str
    """As in its address: "methods/joint", or "" for the README."""
    html: str
    sections: list[Section]
    links: list[str]

    @property
    def title(self) -> str:
        return self.sections[0].title

    @property
    def url(self) -> str:
        return PREFIX + self.name


def _name(path: str) -> str:
    return path.removeprefix("docs/").removesuffix(".md").removesuffix("README").rstrip("/")


@cache
def sources() -> dict[str, Path]:
    """Every page and every file that pages link to, by name. Nothing else is served."""
    patterns = ("README.md", "LICENSE", "docs/**/*.md", "docs/**/*.png", "docker/compose.yaml", "docker/nginx.conf")
    found = {_name(path.relative_to(ROOT).as_posix()): path for each in patterns for path in sorted(ROOT.glob(each))}
    return {name: path for name, path in found.items() if name != "index"}


def _address(link: str, source: Path) -> str:
    path, mark, anchor = link.partition("#")
    if ":" in path:
        return link
    here = source.relative_to(ROOT)
    target = posixpath.normpath(posixpath.join(here.parent.as_posix(), path or here.name))
    return PREFIX + _name(target) + mark + anchor


def _plain(inline: Token) -> str:
    kept = (each for each in inline.children or () if each.type in ("text", "code_inline", "softbreak"))
    return "".join(each.content or " " for each in kept)


def _anchor(title: str, earlier: list[Section]) -> str:
    """As GitHub and Sphinx make them, so that a link between pages works in all three."""
    repeats = sum(each.title == title for each in earlier)
    return re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) + (f"-{repeats}" if repeats else "")


@cache
def page(name: str) -> Page:
    source = sources()[name]
    tokens = _MARKDOWN.parse(source.read_text("utf-8"))
    sections: list[Section] = []
    links = []
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            title = _plain(tokens[index + 1])
            sections.append(Section(_anchor(title, sections), title, int(token.tag[1])))
            token.attrSet("id", sections[-1].anchor)
        elif sections and token.type in ("inline", "fence", "code_block") and tokens[index - 1].type != "heading_open":
            sections[-1].text += f"{_plain(token) if token.children else token.content} "
        # The pages' policy forbids the inline style by which a column is aligned.
        if token.attrs.pop("style", None) == "text-align:right":
            token.attrSet("class", "number")
        for child in token.children or ():
            for key in {"href", "src"} & set(child.attrs):
                links.append(_address(str(child.attrs[key]), source))
                child.attrSet(key, links[-1])
    return Page(name, _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}), sections, links)


@cache
def pages() -> list[Page]:
    """In the order of the README's table of pages, with each folder's pages after its first."""
    names = [name for name, path in sources().items() if path.suffix == ".md"]
    table = sources()[""].read_text("utf-8").partition("## Documentation")[2]
    order = list(dict.fromkeys(["", *map(_name, re.findall(r"\]\(([^)#]+\.md)", table)), *names]))
    return [page(name) for name in sorted(names, key=lambda name: (order.index(name.split("/")[0]), name))]


def search(query: str) -> list[tuple[Page, Section, str]]:
    """The sections that hold every word, each with an excerpt. Those that have the words in a heading come first."""
    words, found = (
        [re.compile(rf"(?<![^\W_]){re.escape(word)}", re.IGNORECASE) for word in dict.fromkeys(query.split())],
        [],
    )
    for each in pages() if words else ():
        for section in each.sections:
            heading, text = section.title, section.text
            if all(word.search(f"{heading} {text}") for word in words):
                rank = sum(bool(word.search(heading)) for word in words), sum(len(word.findall(text)) for word in words)
                first = hit.start() if (hit := words[0].search(text)) else 0
                start = text.rfind(" ", 0, max(0, first - _EXCERPT // 3)) + 1
                excerpt = "…" * bool(start) + text[start : start + _EXCERPT].rpartition(" ")[0]
                found.append((rank, (each, section, excerpt + "…" * (start + _EXCERPT < len(text)))))
    return [result for _, result in sorted(found, key=lambda pair: pair[0], reverse=True)]
