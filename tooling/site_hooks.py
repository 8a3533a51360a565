"""MkDocs hooks: the README is the site's home and menu, and linked files outside docs/ join the site."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
_TARGET = re.compile(r"(?<=\]\()(?!https?:|#)[^)#\s]+(?=[)#])")
_LINK = re.compile(r"\[([^\]]+)\]\(([^)#]+\.md)\)")


def _place(path: Path) -> str:
    """Where a file of the checkout stands in the site."""
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"project/{path.relative_to(ROOT).as_posix()}"


def _outside_files() -> set[Path]:
    found, unread = {README}, [README, *DOCS.rglob("*.md")]
    while unread:
        page = unread.pop()
        for target in _TARGET.findall(page.read_text(encoding="utf-8")):
            path = (page.parent / target).resolve()
            if path.is_file() and not path.is_relative_to(DOCS) and path not in found:
                found.add(path)
                unread += [path] if path.suffix == ".md" else []
    return found


def on_config(config: MkDocsConfig) -> None:
    table = README.read_text(encoding="utf-8").partition("## Documentation")[2]
    rows = [line.split("|")[1:3] for line in table.splitlines() if line.startswith("|") and "](" in line]
    config.nav = [{"Home": "index.md"}] + [
        {task.strip(): [{text[0].upper() + text[1:]: _place(ROOT / to)} for text, to in _LINK.findall(pages)]}
        for task, pages in rows
    ]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for path in sorted(_outside_files()):
        files.append(File.generated(config, _place(path), abs_src_path=str(path)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    source = Path(page.file.abs_src_path or "").resolve()

    def moved(target: re.Match[str]) -> str:
        path = (source.parent / target[0]).resolve()
        if not path.is_file():
            return target[0]  # MkDocs reports it, unless it is code
        return Path(os.path.relpath(_place(path), Path(page.file.src_uri).parent)).as_posix()

    return _TARGET.sub(moved, markdown)
