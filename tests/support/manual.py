"""The manual's pages, and the fenced blocks in them. CONTRIBUTING.md says what each fence means."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FENCED = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

PAGES = {
    path.name: path
    for path in [
        *(ROOT / name for name in ("README.md", "CONTRIBUTING.md", "CHANGELOG.md")),
        *sorted((ROOT / "docs").rglob("*.md")),
    ]
}


def page(name):
    return PAGES[name].read_text("utf-8")


def blocks(text):
    """Each block as its language, the label after that, and its content."""
    return [(*fence.partition(" ")[::2], content) for fence, content in FENCED.findall(text)]


def joined(text, language, label=""):
    return "".join(block[2] for block in blocks(text) if block[:2] == (language, label))
