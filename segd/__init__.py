"""segd watches live streams and says, once per change, where a stream changed and how.

Names load on first use, so that a command or client pays only for what it touches.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from segd.aggregation import aggregate as aggregate
    from segd.api import replay as replay
    from segd.api import segment as segment
    from segd.clients import Producer as Producer
    from segd.clients import Subscriber as Subscriber
    from segd.clients.asynchronous import AsyncProducer as AsyncProducer
    from segd.clients.asynchronous import AsyncSubscriber as AsyncSubscriber
    from segd.clients.link import Unreachable as Unreachable
    from segd.config.units import Duration as Duration
    from segd.model.errors import ConfigError as ConfigError
    from segd.model.errors import InputError as InputError
    from segd.model.errors import PluginError as PluginError
    from segd.model.errors import Refused as Refused
    from segd.model.errors import SegdError as SegdError
    from segd.model.segmentation import Kind as Kind
    from segd.model.segmentation import Segmentation as Segmentation
    from segd.model.series import Series as Series
    from segd.plugin.extras import require as require
    from segd.plugin.hooks import hookimpl as hookimpl
    from segd.plugin.member import Member as Member
    from segd.plugin.metrics import Histogram as Histogram
    from segd.plugin.metrics import Histograms as Histograms
    from segd.plugin.metrics import series_name as series_name
    from segd.plugin.partitioner import LevelPartitioner as LevelPartitioner
    from segd.plugin.partitioner import Partitioner as Partitioner
    from segd.plugin.patterns import Patterns as Patterns
    from segd.plugin.segmenter import Segmenter as Segmenter
    from segd.plugin.sink import Alert as Alert
    from segd.plugin.sink import RetryLater as RetryLater
    from segd.plugin.sink import Sink as Sink
    from segd.plugin.sink import Undeliverable as Undeliverable
    from segd.plugin.source import Busy as Busy
    from segd.plugin.source import Inlet as Inlet
    from segd.plugin.source import Past as Past
    from segd.plugin.source import Post as Post
    from segd.plugin.source import Reply as Reply
    from segd.plugin.source import Source as Source
    from segd.plugin.transform import Transform as Transform

_HOMES = {
    "Alert": "plugin.sink",
    "AsyncProducer": "clients.asynchronous",
    "AsyncSubscriber": "clients.asynchronous",
    "Busy": "plugin.source",
    "ConfigError": "model.errors",
    "Duration": "config.units",
    "Histogram": "plugin.metrics",
    "Histograms": "plugin.metrics",
    "Inlet": "plugin.source",
    "InputError": "model.errors",
    "Kind": "model.segmentation",
    "LevelPartitioner": "plugin.partitioner",
    "Member": "plugin.member",
    "Partitioner": "plugin.partitioner",
    "Past": "plugin.source",
    "Patterns": "plugin.patterns",
    "PluginError": "model.errors",
    "Post": "plugin.source",
    "Producer": "clients",
    "Refused": "model.errors",
    "Reply": "plugin.source",
    "RetryLater": "plugin.sink",
    "SegdError": "model.errors",
    "Segmentation": "model.segmentation",
    "Segmenter": "plugin.segmenter",
    "Series": "model.series",
    "Sink": "plugin.sink",
    "Source": "plugin.source",
    "Subscriber": "clients",
    "Transform": "plugin.transform",
    "Undeliverable": "plugin.sink",
    "Unreachable": "clients.link",
    "aggregate": "aggregation",
    "hookimpl": "plugin.hooks",
    "replay": "api",
    "require": "plugin.extras",
    "segment": "api",
    "series_name": "plugin.metrics",
}
__version__ = "0.1.0"

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'segd' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"segd.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
