"""`segd.segment` and `segd.replay`."""

import time
from collections.abc import Iterable, Sequence
from typing import Any, Literal, overload

from segd.files.columns import By, as_streams
from segd.files.options import SERIES
from segd.hindsight.recording import Recording
from segd.model.segmentation import Segmentation
from segd.plugin.base import Spec
from segd.plugin.registry import Registry
from segd.plugin.segmenter import Segmenter
from segd.plugin.transform import Transform
from segd.wire import CUT_EVENTS, event_types


@overload
def segment(
    x: Any,
    method: str | Segmenter = ...,
    t: Any = ...,
    *,
    by: Literal[False] | None = ...,
    transform: Spec | Transform | None = ...,
    **options: Any,
) -> Segmentation: ...
@overload
def segment(
    x: Any,
    method: str | Segmenter = ...,
    t: Any = ...,
    *,
    by: str | Sequence[str],
    transform: Spec | Transform | None = ...,
    **options: Any,
) -> dict[str, Segmentation]: ...
def segment(
    x: Any,
    method: str | Segmenter = "consensus",
    t: Any = None,
    *,
    by: By = None,
    transform: Spec | Transform | None = None,
    **options: Any,
) -> Segmentation | dict[str, Segmentation]:
    """Segment a whole series at once.

    `x` is a list, an (n,) or (n, d) array, a map of columns or a data frame, of numbers or categories.
    Missing values are skipped, and the cuts count them. With `by`, the column that names each row's
    stream in a long table, there is a result for each stream. A `transform`, such as "spectrum", makes
    features of a fast signal, and those are segmented.

    >>> segment([0, 0, 0, 5, 5, 5], "dp", k=2).cuts
    [3]
    """
    segmenter = method if isinstance(method, Segmenter) else Registry().segmenter({**options, "name": method})
    framing = None if transform is None else Registry().transform(transform)
    batches = as_streams(x, t, by, one_series=True)
    results = {each.stream: Recording(each, framing).segment(segmenter) for each in batches}
    return results if by else results[SERIES]


def replay(
    x: Any,
    t: Any = None,
    config: Any = None,
    *,
    types: str | Iterable[str] = CUT_EVENTS,
    split: bool = False,
    by: By = None,
) -> list[dict[str, Any]]:
    """The events that a daemon would have published for this series. No alert is sent.

    `x` is as for `segment`. `config` is the path of a config file, or its content as a dict. The series
    is given the stream name `series`; with `split`, each column is a stream and gives it its name.
    So is each tag of a long table, whose column `by` names if it is in doubt.
    `types` lists the types of event to return, or is "all".
    """
    from segd.config import as_config, check_plugins
    from segd.engine.replay import Replay

    wanted, settings = event_types(types), as_config(config)
    check_plugins(settings.model_copy(update={"alerts": [], "sources": []}))
    run = Replay(as_streams(x, t, by, split), settings, time.time())
    return [event for event in run if event["type"] in wanted]
