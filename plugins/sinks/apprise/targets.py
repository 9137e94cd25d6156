"""One URL may name several channels or people, and Apprise only says whether all of them were reached."""

from collections.abc import Iterator
from typing import Any

_LISTS = (
    *("targets", "topics", "channels", "channel_ids", "rooms", "users", "dm_users", "groups", "members"),
    *("devices", "phone", "target_phones", "target_groups", "target_contacts", "subreddits", "events"),
)
"""The attributes in which Apprise's services keep their targets."""

Target = tuple[str, int] | None
"""A list's name and a place in it. None stands for all that the service has."""


def targets_of(service: Any) -> list[Target]:
    """A service that reaches all its targets in one request, or keeps them elsewhere, is not taken apart."""
    targets: list[Target] = [(name, place) for name, held in _lists(service) for place in range(len(held))]
    return targets if 1 < len(service) <= len(targets) else [None]


def narrow(service: Any, target: Target) -> None:
    if target:
        for name, held in list(_lists(service)):
            setattr(service, name, [held[target[1]]] if name == target[0] else [])


def _lists(service: Any) -> Iterator[tuple[str, list[Any]]]:
    return ((name, held) for name in _LISTS if isinstance(held := vars(service).get(name), list))
