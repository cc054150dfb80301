"""MkDocs hooks that let the pages be written for a code host.

There, a link to a source file or a folder shows it. Here, each such target gets a page of its own.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
# Code is matched first, so that a link is never found inside it.
_CODE_OR_LINK = re.compile(r"```.*?```|`[^`]*`|\]\((?!\w+:)(?P<path>[^)#\s]+)[^)]*\)", re.DOTALL)
_LANGUAGES = {".py": "python", ".toml": "toml"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    targets = {
        target
        for file in files.documentation_pages()
        for match in _CODE_OR_LINK.finditer(file.content_string)
        if (target := _source(match, file))
    }
    for target in sorted(targets):
        page = File.generated(
            config, _uri(target), content=_listing(target), inclusion=InclusionLevel.NOT_IN_NAV
        )
        files.append(page)
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    if page.file.generated_by:
        return markdown

    def relinked(match: re.Match[str]) -> str:
        if not (target := _source(match, page.file)):
            return match[0]
        return f"]({posixpath.relpath(_uri(target), posixpath.dirname(page.file.src_uri) or '.')})"

    return re.sub(r"(?m)^\|.*", _with_plain_bars, _CODE_OR_LINK.sub(relinked, markdown))


def _with_plain_bars(row: re.Match[str]) -> str:
    """A code host needs a backslash before a bar in a table's code, and MkDocs would print it."""
    return re.sub("`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])


def _source(match: re.Match[str], file: File) -> Path | None:
    """The link's target, if that needs a page. A missing one is left for MkDocs to report."""
    if not match["path"]:
        return None
    target = (Path(file.abs_src_path).parent / match["path"]).resolve()
    is_source = target.suffix in _LANGUAGES or not target.is_relative_to(ROOT / "docs")
    return target if is_source and target.is_relative_to(ROOT) and target.exists() else None


def _uri(target: Path) -> str:
    return f"source/{target.relative_to(ROOT).as_posix()}.md"


def _listing(target: Path) -> str:
    text = f"---\nsearch:\n  exclude: true\n---\n# `{target.relative_to(ROOT).as_posix()}`\n\n"
    if target.is_file():
        return text + _fenced(target)
    for path in sorted(target.rglob("*")):
        inner = path.relative_to(target).as_posix()
        if path.suffix in _LANGUAGES and not re.search(r"(^|/)(\.|build/)", inner):
            text += f"## `{inner}`\n\n{_fenced(path)}"
    return text


def _fenced(path: Path) -> str:
    return f"````{_LANGUAGES.get(path.suffix, 'text')}\n{path.read_text(encoding='utf-8')}````\n\n"
