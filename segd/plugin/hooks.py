"""The hooks that a plugin module implements. Each hands out classes; none is called per point."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from segd.plugin.base import Plugin

hookspec = pluggy.HookspecMarker("segd")
hookimpl = pluggy.HookimplMarker("segd")


@hookspec
def segd_segmenters() -> Iterable[type["Plugin"]]:
    """Return subclasses of `segd.Segmenter`."""
    return ()


@hookspec
def segd_sinks() -> Iterable[type["Plugin"]]:
    """Return subclasses of `segd.Sink`."""
    return ()


@hookspec
def segd_sources() -> Iterable[type["Plugin"]]:
    """Return subclasses of `segd.Source`."""
    return ()


@hookspec
def segd_transforms() -> Iterable[type["Plugin"]]:
    """Return subclasses of `segd.Transform`."""
    return ()
