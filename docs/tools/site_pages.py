"""Hooks for MkDocs that lay the site out as the repository is, so that one link works in both.

The site has the README, `docs` and `validation`, and a page for each source file that they link to.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
PUBLISHED = ["README.md", "docs/*.md", "docs/figures/*.png", "validation/*.md", "validation/figures/*.png"]
# The target of a link within the repository, without its anchor.
LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")
TABLE_ROW = re.compile(r"^\|.*", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    published = [
        File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, config.use_directory_urls)
        for pattern in PUBLISHED
        for path in sorted(ROOT.glob(pattern))
    ]
    sources = [
        File.generated(config, f"{path}.md", content=source_page(path), inclusion=InclusionLevel.NOT_IN_NAV)
        for path in sorted(linked_sources(published))
    ]
    return Files([*of_theme, *published, *sources])


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    def in_site(link: re.Match[str]) -> str:
        is_source = files.get_file_from_path(f"{from_root(link[0], page.file)}.md") is not None
        return f"{link[0]}.md" if is_source else link[0]

    if page.file.generated_by:
        return markdown
    return TABLE_ROW.sub(unescape_bars, LINK.sub(in_site, markdown))


def unescape_bars(row: re.Match[str]) -> str:
    """In a table, GitHub needs a backslash before a bar in code. MkDocs would show the backslash."""
    return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])


def from_root(target: str, page: File) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page.src_uri), target))


def linked_sources(published: list[File]) -> set[str]:
    """A link that leads nowhere gets no page, and so MkDocs reports it."""
    pages = [file for file in published if file.is_documentation_page()]
    linked = {from_root(target, page) for page in pages for target in LINK.findall(page.content_string)}
    return {path for path in linked - {file.src_uri for file in published} if (ROOT / path).exists()}


def source_page(path: str) -> str:
    """The text of a file, or the names in a folder. Search leaves it out."""
    source = ROOT / path
    if source.is_dir():
        language, content = "text", "\n".join(sorted(each.name for each in source.iterdir()))
    else:
        language, content = source.suffix.lstrip("."), source.read_text("utf-8")
    return f"---\nsearch:\n  exclude: true\n---\n# `{path}`\n\n`````{language}\n{content.rstrip()}\n`````\n"
