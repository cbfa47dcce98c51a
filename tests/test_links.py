"""Every relative link in the manual leads to a file, and to a heading in it."""

import re

import pytest

from tests.support.manual import FENCED, PAGES, ROOT


def prose(path):
    return FENCED.sub("", path.read_text("utf-8"))


def links(path):
    """Each relative link as the file that it names and its anchor, which may be empty."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "code", prose(path)))
    places = [target.partition("#") for target in targets if "://" not in target]
    return [
        ((path.parent / file).resolve() if file else path, anchor) for file, _, anchor in places
    ]


def anchors(path):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_no_link_is_dead(name):
    dead = [
        f"{file}#{anchor}"
        for file, anchor in links(PAGES[name])
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert dead == []


def test_the_readme_links_every_page():
    linked = {file for file, _ in links(PAGES["README.md"])}
    assert set((ROOT / "docs").rglob("*.md")) - linked == set()


def test_no_two_pages_share_a_name():
    assert set((ROOT / "docs").rglob("*.md")) <= set(PAGES.values())
