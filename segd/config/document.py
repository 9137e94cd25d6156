"""Reads a YAML file into plain data, remembering the line of everything in it."""

import codecs
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from segd.model.errors import ConfigError

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a setting."""

_VARIABLE = re.compile(r"\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}")
_QUOTED_NAME = re.compile(r"(alias|anchor|tag|handle) ['\"].*")
_FALSE_SPACE = re.compile("[\u00a0\u2007\u202f]")
_MERGE = "tag:yaml.org,2002:merge"
_MOST_VALUES = 200_000  # Aliases of aliases can make a few lines stand for billions.
_DEEPEST = 40


@dataclass
class Source:
    """Where the settings came from."""

    file: Path | None = None
    lines: dict[Place, int] = field(default_factory=dict)

    def error(self, place: Place, message: str) -> ConfigError:
        """One line: the file, the line of the nearest thing that was written there, the key and the fault."""
        written = [place[:n] for n in range(len(place), -1, -1) if place[:n] in self.lines]
        where = f"{self.file}:{self.lines[written[0]]}" if written else str(self.file or "config")
        key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(".")
        line = ": ".join(part for part in (where, key, message) if part)
        return ConfigError("".join(char if char.isprintable() else repr(char)[1:-1] for char in line))


def read_document(file: Path) -> tuple[Any, Source]:
    source = Source(file)
    try:
        loader = yaml.SafeLoader(text := _decode(file.read_bytes()))
        root = loader.get_single_node()
        return (None if root is None else _Reader(loader, source).read(root, ())), source
    except OSError as error:
        raise source.error((), f"cannot be read: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        # The error's own text quotes the line, which may hold a secret.
        mark = error.problem_mark or error.context_mark
        source.lines[()] = mark.line + 1 if mark else 1
        problem = ", ".join(part for part in (error.context, error.problem) if part)
        problem = _QUOTED_NAME.sub(r"\1", problem)
        raise source.error((), f"not valid YAML: {problem}{_hint(problem, text)}") from None
    except yaml.reader.ReaderError as error:
        source.lines[()] = text.count("\n", 0, error.position) + 1
        raise source.error((), "holds a control character; save the file as UTF-8 text") from None
    except ConfigError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError):
        raise source.error((), "not valid YAML: it holds characters that are not text") from None
    except RecursionError:
        raise source.error((), "is nested too deeply") from None


def _hint(problem: str, text: str) -> str:
    if "alias" in problem:
        return "; put a pattern that starts with * in quotes"
    if "\\t" in problem:
        return "; indent with spaces, not tabs"
    if lookalike := _FALSE_SPACE.search(text):
        return f"; line {len(text[: lookalike.end()].splitlines())} holds a no-break space"
    return ""


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    # A code page cannot be told from the bytes. They do no harm in a comment, and are refused in a value.
    return data.decode("utf-8-sig", errors="replace")


@dataclass
class _Reader:
    loader: yaml.SafeLoader
    source: Source
    values: int = 0

    def read(self, node: yaml.Node, place: Place) -> Any:
        self.source.lines.setdefault(place, node.start_mark.line + 1)
        self.values += 1
        if self.values > _MOST_VALUES or len(place) > _DEEPEST:
            raise self.source.error(place[:1], "is too large or nested too deeply")
        if isinstance(node, yaml.MappingNode):
            return self._read_map(node, place)
        if isinstance(node, yaml.SequenceNode):
            return [self.read(item, (*place, position)) for position, item in enumerate(node.value)]
        return self._read_scalar(node, place)

    def _read_map(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.source.error(place, "a key must be text; inside {...}, put ${VAR} in quotes")
            if key.tag == _MERGE:
                for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(settings := self.read(base, (*place, "<<")), dict):
                        raise self.source.error((*place, "<<"), "only maps can be merged")
                    merged = settings | merged
                continue
            inner = (*place, key.value)
            self.source.lines[inner] = key.start_mark.line + 1
            if key.value in own:
                raise self.source.error(inner, "is given twice")
            own[key.value] = self.read(value, inner)
        return merged | own

    def _read_scalar(self, node: yaml.Node, place: Place) -> Any:
        def substitute(match: re.Match[str]) -> str:
            escaped, name, default = match.groups()
            if escaped:
                return match[0][1:]
            if default is None and name not in os.environ:
                raise self.source.error(place, f"the environment variable {name} is not set")
            return os.environ.get(name) or default or ""

        if "\N{REPLACEMENT CHARACTER}" in node.value:
            raise self.source.error(place, "holds bytes that are not UTF-8; save the file as UTF-8")
        try:
            value = self.loader.construct_object(node, deep=True)
        except (ValueError, LookupError, AttributeError, OverflowError):
            raise self.source.error(place, f"is not a valid {node.tag.rpartition(':')[2]}") from None
        # Substituted after parsing, so that a variable's content can never change the file's structure.
        return _VARIABLE.sub(substitute, value) if isinstance(value, str) else value
