"""Reads the macros, views and settings that the files under sql/ declare."""

import functools
import graphlib
import importlib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from duckcop.database.overloads import alias_overloads
from duckcop.database.quoting import literal
from duckcop.database.resources import shipped

_FOLDERS = ("macros", "books", "studies", "views")
_STATEMENT = re.compile(
    r"^((?:--.*\n)*)CREATE (MACRO|VIEW) (\w+)((?s:.*?);)[ \t]*(?:--.*)?$(?=(?:\s|--.*)*(?:^CREATE|\Z))",
    re.MULTILINE,
)
_SETTING = re.compile(r"^-- Setting: (\w+)(?: \((series|rate series)\))? = *(.*?) *\| *(.*)$", re.MULTILINE)
_CAPTIONED = re.compile(r"^-- (Remark|Highlight): (.*\n(?:--.*\n)*)((?s:.*?));[ \t]*$", re.MULTILINE)
_LIST = re.compile(r"\$\{([\w.]+)(?::(\w+))?\}")
_NEEDS = re.compile(r"^-- Needs: (.*(?:\n--   .*)*)", re.MULTILINE)
_COMMENT_OR_STRING = re.compile(r"--.*|'(?:[^']|'')*'")
_FRACTION = re.compile(r"--.*|'[^']*'|:= (\d+) / (\d+)(?=[,)])")
_SIGNATURE_END = re.compile(r"\)\s+AS\s+(TABLE\b)?")


def _as_constant(found: re.Match[str]) -> str:
    """DuckDB 1.4 takes only a constant as a default. Comments and strings stay as they are."""
    return f":= {int(found[1]) / int(found[2]):.17e}" if found[1] else found[0]


@dataclass(frozen=True)
class Setting:
    name: str
    kind: str  # series, rate series, or empty if the name and the default tell
    default: str
    description: str


@dataclass(frozen=True)
class CaptionedQuery:
    """A query on a study's stored results, which is not installed in the database."""

    caption: str
    query: str


@dataclass(frozen=True)
class Definition:
    """One macro or view."""

    name: str
    kind: str  # MACRO or VIEW
    body: str  # all that follows the name
    description: str = ""
    example: str = ""
    topic: str = ""  # the first word of its file's name

    @property
    def is_public(self) -> bool:
        return not self.name.startswith("_dc_")

    @property
    def is_study_view(self) -> bool:
        return self.kind == "VIEW" and self.name.startswith("study_")

    @property
    def is_table_macro(self) -> bool:
        end = _SIGNATURE_END.search(self.body)
        return self.kind == "MACRO" and bool(end and end[1])

    @property
    def signature(self) -> str:
        parameters = " ".join(_SIGNATURE_END.split(self.body)[0].split()).replace("( ", "(").rstrip()
        return f"{'FROM ' if self.is_table_macro else ''}{self.name}{parameters})"

    @property
    def overloads(self) -> str:
        is_scalar = self.kind == "MACRO" and not self.is_table_macro
        return alias_overloads(self.body) if is_scalar and self.is_public else ""

    def create(self, temporary: bool = False, with_overloads: bool = True) -> str:
        body = f"{self.body.removesuffix(';')}{self.overloads if with_overloads else ''};"
        body = _FRACTION.sub(_as_constant, body)
        return f"CREATE OR REPLACE {'TEMP ' if temporary else ''}{self.kind} {self.name}{body}"


@functools.cache
def _files() -> dict[Path, str]:
    folders = ((shipped("sql") / folder).glob("*.sql") for folder in _FOLDERS)
    paths = (path for folder in folders for path in sorted(folder, key=lambda path: path.stem))
    return {path: path.read_text(encoding="utf-8") for path in paths}


def _topic(path: Path) -> str:
    """A topic can go on in further files, named like wrong_way.netting_sets.sql."""
    return path.name.partition(".")[0]


def _uncommented(comment: str) -> str:
    return " ".join(re.sub(r"^--", "", comment, flags=re.MULTILINE).split())


def _constant(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_constant, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{literal(key)}: {_constant(item)}' for key, item in value.items())}}}"
    if value is None or isinstance(value, str):
        return "NULL::VARCHAR" if value is None else literal(value)
    return f"{value:.17e}" if isinstance(value, float) else str(value).lower()


def _from_kernels(mention: re.Match[str]) -> str:
    """`${module}` is the NAMES of a module of kernels/ in words, and `${module:NAME}` a constant in SQL."""
    module = importlib.import_module(f"duckcop.kernels.{mention[1]}")
    return _constant(getattr(module, mention[2])) if mention[2] else ", ".join(module.NAMES)


def _parse(path: Path, text: str) -> list[Definition]:
    found = []
    for declaration in (_SETTING, _NEEDS, _CAPTIONED):
        text = declaration.sub("", text)
    for comment, kind, name, body in _STATEMENT.findall(_LIST.sub(_from_kernels, text)):
        description, _, example = _uncommented(comment).partition("Example: ")
        found.append(Definition(name, kind, body, description.strip(), example, _topic(path)))
    return found


def _function_listing(declared: list[Definition]) -> Definition:
    """duckcop_functions(), which lists the public macros, itself included."""
    name, description = (
        "duckcop_functions",
        "Each public function, with its signature, description and example.",
    )
    itself = Definition(name, "MACRO", "() AS TABLE ", description, f"FROM {name}()", "help")
    rows = ",\n".join(
        "({})".format(", ".join(map(literal, (d.name, d.topic, d.signature, d.description, d.example))))
        for d in (*declared, itself)
        if d.kind == "MACRO" and d.is_public
    )
    query = f"FROM (VALUES\n{rows}) AS t(name, topic, signature, description, example) ORDER BY name;"
    return replace(itself, body=itself.body + query)


@functools.cache
def declared() -> dict[str, Definition]:
    """Every macro and view, in the order of the files."""
    found = [definition for path, text in _files().items() for definition in _parse(path, text)]
    by_name = {definition.name: definition for definition in (*found, _function_listing(found))}
    if len(by_name) != len(found) + 1:
        names = [definition.name for definition in found]
        raise ValueError(f"defined twice in sql/: {sorted({n for n in names if names.count(n) > 1})}")
    return by_name


@functools.cache
def names_used_by(name: str) -> tuple[str, ...]:
    """The macros that a definition calls and the views that it reads."""
    everything = declared()
    words = re.findall(r"(?<![.\w])(\w+)(\s*\()?", _COMMENT_OR_STRING.sub(" ", everything[name].body))
    used = (w for w, called in words if w in everything and (called or everything[w].kind == "VIEW"))
    return tuple(dict.fromkeys(word for word in used if word != name))


@functools.cache
def definitions() -> tuple[Definition, ...]:
    """Every macro and view, each after those that it uses."""
    order = graphlib.TopologicalSorter({name: names_used_by(name) for name in declared()}).static_order()
    return tuple(declared()[name] for name in order)


@functools.cache
def settings() -> dict[str, Setting]:
    return {found[0]: Setting(*found) for text in _files().values() for found in _SETTING.findall(text)}


def _study_files() -> dict[str, str]:
    views: dict[str, str] = {}
    for path, text in _files().items():
        if path.parent.name == "views":
            views[_topic(path)] = views.get(_topic(path), "") + text
    return {study: text for study, text in views.items() if "\nCREATE VIEW study_" in text}


def studies() -> list[str]:
    """The names of the files that hold study_* views."""
    return list(_study_files())


def data_needed_by(study: str) -> str:
    found = _NEEDS.search(_study_files()[study])
    return _uncommented(found[1]) if found else ""


def captioned_queries(study: str, purpose: Literal["Remark", "Highlight"]) -> list[CaptionedQuery]:
    found = _CAPTIONED.findall(_study_files()[study])
    return [CaptionedQuery(_uncommented(caption), query) for kind, caption, query in found if kind == purpose]
