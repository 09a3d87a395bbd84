"""Every relative link and #anchor in the README and the docs leads somewhere."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).parents[2]


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them: a repeated heading gets -1, -2 and so on."""
    headings = re.findall(r"^#+ +(.*?) *$", prose(page), re.M)
    slugs = Counter(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def relative_links(page):
    text = re.sub(r"`[^`]*`", "", prose(page))
    return [link for link in re.findall(r"\]\(([^)\s]+)", text) if not urlsplit(link).scheme]


def resolves(page, link):
    path, _, anchor = unquote(link).partition("#")
    target = page.parent / path if path else page
    if anchor:
        return target.is_file() and anchor in anchors(target)
    return target.exists()


def test_every_relative_link_resolves():
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    links = [(page, link) for page in pages for link in relative_links(page)]
    assert len({page for page, _ in links}) > 1
    broken = [
        f"{page.relative_to(ROOT)}: {link}" for page, link in links if not resolves(page, link)
    ]
    assert broken == []


def test_a_missing_page_or_heading_is_noticed(tmp_path):
    (tmp_path / "other.md").write_text("# The `[venue]` table\n## Use\n## Use\n```\n# Code\n```\n")
    good = ["other.md", "other.md#the-venue-table", "other.md#use-1", "#here"]
    bad = ["gone.md", "gone.md#use", "other.md#use-2", "other.md#code", "#use"]
    page = tmp_path / "page.md"
    links = " ".join(f"[text]({link})" for link in [*good, *bad, "https://example.com"])
    page.write_text(f"# Here\n{links} `calls[0](x)`\n")
    assert [link for link in relative_links(page) if not resolves(page, link)] == bad
