"""Adapts the source, which is read without being imported, to the API reference."""

import ast
import re
from collections.abc import Iterator
from typing import Any

import griffe


class ForTheSite(griffe.Extension):
    def on_class_members(self, *, node: ast.ClassDef, cls: griffe.Class, **_: Any) -> None:
        """Note what an attrs class makes of its fields."""
        for decorator in node.decorator_list:
            if ast.unparse(decorator).startswith("attrs."):
                settings = _keywords(decorator)
                if settings.get("init") != "False":
                    cls.extra["site"]["fields"] = list(_fields(node, cls, settings))

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        if "fields" in cls.extra["site"] and "__init__" not in cls.members:
            _add_constructor(cls)
        if cls.docstring:
            cls.docstring.value = _with_table(cls.docstring.value)
        _drop_repeated_attributes(cls)


def _with_table(docstring: str) -> str:
    """Options are listed as attributes are, and names that share a line get a row each."""
    prose, title, rows = docstring.replace("\nOptions:", "\nAttributes:").partition("\nAttributes:")

    def one_each(line: re.Match[str]) -> str:
        return "\n".join(f"    {name}:{line[2]}" for name in line[1].split(", "))

    return prose + title + re.sub(r"(?m)^    (\w+(?:, \w+)+):(.*(?:\n {8}.*)*)", one_each, rows)


def _keywords(node: ast.expr) -> dict[str, str]:
    return {word.arg: ast.unparse(word.value) for word in getattr(node, "keywords", ())}


def _fields(
    node: ast.ClassDef, cls: griffe.Class, settings: dict[str, str]
) -> Iterator[griffe.Parameter]:
    for line in node.body:
        if not isinstance(line, ast.AnnAssign) or "ClassVar" in ast.unparse(line.annotation):
            continue
        own, default = settings, line.value and ast.unparse(line.value)
        if default and default.startswith("attrs.field("):
            own = settings | _keywords(line.value)
            default = own.get("default", "..." if "factory" in own else None)
        if own.get("init") != "False":
            kind = "keyword_only" if own.get("kw_only") == "True" else "positional_or_keyword"
            yield griffe.Parameter(
                line.target.id.lstrip("_"),
                annotation=cls.members[line.target.id].annotation,
                kind=griffe.ParameterKind[kind],
                default=default,
            )


def _add_constructor(cls: griffe.Class) -> None:
    fields = {
        field.name: field
        for own in (*reversed(cls.mro()), cls)
        for field in own.extra["site"].get("fields", ())
    }
    ordered = sorted(fields.values(), key=lambda own: own.kind is griffe.ParameterKind.keyword_only)
    first = griffe.Parameter("self", kind=griffe.ParameterKind.positional_or_keyword)
    parameters = griffe.Parameters(first, *ordered)
    cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))


def _drop_repeated_attributes(cls: griffe.Class) -> None:
    """Those that the class's signature or its table of attributes has already shown."""
    shown = {own.name for own in cls.parameters}
    if cls.docstring:
        # `parsed` is cached, so the table keeps the types of the members that go.
        cls.docstring.parser = griffe.Parser.google
        for section in cls.docstring.parsed:
            if section.kind is griffe.DocstringSectionKind.attributes:
                shown |= {own.name for own in section.value}
    for name in shown & set(cls.members):
        if cls.members[name].is_attribute and not cls.members[name].docstring:
            cls.del_member(name)
