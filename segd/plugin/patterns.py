"""An option that picks things by name."""

import re
from collections.abc import Callable
from fnmatch import translate
from functools import lru_cache
from typing import Any, Self

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema


class Patterns(tuple[str, ...]):
    """Shell-style patterns, which a config may give as one or as a list.

    >>> Patterns("node_*", "up").match("node_load1"), Patterns().match("up")
    (True, False)
    """

    def __new__(cls, *patterns: str) -> Self:
        return super().__new__(cls, patterns)

    def __getnewargs__(self) -> tuple[str, ...]:
        return tuple(self)

    def match(self, *names: str) -> bool:
        return bool(self) and any(map(_matcher(self), names))

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        listed = core_schema.no_info_before_validator_function(
            lambda given: [given] if isinstance(given, str) else given, handler(tuple[str, ...])
        )
        return core_schema.no_info_after_validator_function(lambda patterns: cls(*patterns), listed)


@lru_cache
def _matcher(patterns: tuple[str, ...]) -> Callable[[str], object]:
    return re.compile("|".join(map(translate, patterns))).match
