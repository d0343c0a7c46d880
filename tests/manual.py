"""The manual's pages, and the examples in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {page.stem: page.read_text(encoding="utf-8") for page in FILES}
assert len(PAGES) == len(FILES), "two pages have one name"


def anchor(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _sections(page):
    opening, *rest = re.split(r"(?m)^## (.*)", PAGES[page])
    names = [f"{page}#{anchor(heading)}" for heading in ["", *rest[::2]]]
    assert len(set(names)) == len(names), f"{page} repeats a heading"
    return zip(names, [opening, *rest[1::2]], strict=True)


# "basket#keys" is the text under that second-level heading, and "basket#" the text above the first one.
SECTIONS = {name: text for page in PAGES for name, text in _sections(page)}


def blocks(place, language):
    """The fenced examples of a page, or of one of its sections."""
    text = SECTIONS[place] if "#" in place else PAGES[place]
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
