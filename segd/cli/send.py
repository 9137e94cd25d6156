import glob
import math
import time
from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from segd.cli.flags import File, LabelPairs, Split, file_flags, shared
from segd.cli.output import counted, note, say
from segd.cli.progress import Show, progress_bar
from segd.cli.target import STARTING, Target, daemon_flags
from segd.model.errors import Refused, SegdError
from segd.model.labels import parse_labels

if TYPE_CHECKING:
    from segd.clients import Producer
    from segd.clients.control import Control
    from segd.files import Options
    from segd.model.batch import Batch

_STEP = 16_384
_MOST_AHEAD = 1_000_000
_HINTS = {
    "repeat": ", since the stream has them already",
    "late": ", since the stream holds later times; --stream starts another",
}


@shared("target", daemon_flags)
@shared("options", file_flags)
def send(
    file: File,
    options: "Options",
    target: Target,
    stream: Annotated[str | None, Option(metavar="NAME", help="[default: the file's name]")] = None,
    label: LabelPairs = None,
    split: Split = False,
    timeout: Annotated[float, Option(metavar="SECONDS", min=1, help="How long to sit out a restart.")] = 60,
) -> None:
    """Feed a table or a pipe to a daemon."""
    from dataclasses import replace

    from segd.clients import Producer
    from segd.files import follow

    labels = parse_labels(label or ())
    pieces = follow(file, replace(options, stream=stream, split=split), note)
    batches = ([replace(batch, labels=labels) for batch in piece] for piece in pieces)
    first = list(islice(batches, 1))  # A bad file is reported whether or not a daemon is there.
    keys: dict[str, Any] = {"server_key": target.server_key, "client_key": target.client_key}
    with target.connect(min(STARTING, timeout)) as control:
        status = control.request("status")
        control.timeout = timeout
        if not status["ready"]:
            note("the daemon is still starting, so the cuts will take a moment")
        with Producer(target.control, timeout=timeout, **keys) as producer, progress_bar() as show:
            total, before = _feed(producer, control, chain(first, batches), show)
            show("examining", total, None)
            _flush(control)
        after = [_describe(control, each) for each in before]
        cuts = sum(_count_confirmed(control, each, status["seq"]) for each in before)
    where = next(iter(before)) if len(before) == 1 and not split else counted(len(before), "stream")
    say(f"sent {counted(total, 'point')} to {where}: {counted(cuts, 'confirmed cut')}")
    for why, count in (_dropped(after) - _dropped(before.values())).items():
        note(f"{counted(count, 'point')} not used ({why}){_HINTS.get(why, '')}")
    for each in after:
        if each.get("clock") != before.get(each["stream"], {}).get("clock"):
            note(f"{each['stream']}: {each['clock']}")
    for failing in (each for each in after if each["status"] == "failing"):
        raise SegdError(f"the points are stored, but cannot be examined: {failing['why']}")


def _dropped(streams: Iterable[dict[str, Any]]) -> Counter[str]:
    return sum((Counter(stream["dropped"]) for stream in streams), Counter())


def _feed(
    producer: "Producer", control: "Control", groups: Iterable[list["Batch"]], show: Show
) -> tuple[int, dict[str, dict[str, Any]]]:
    """How many points were sent, and how each stream stood before. A group's streams advance together."""
    total = 0
    before: dict[str, dict[str, Any]] = {}
    for group in groups:
        total += sum(map(len, group))
        before |= {
            batch.stream: _describe(control, batch.stream) for batch in group if batch.stream not in before
        }
        for start in range(0, max(map(len, group), default=0), _STEP):
            part = slice(start, start + _STEP)
            for batch in (batch for batch in group if start < len(batch)):
                values = {field: column[part] for field, column in batch.columns.items()}
                t = None if batch.t is None else batch.t[part]
                producer.send_many(batch.stream, values, t, labels=batch.labels)
                show("sending", producer.acknowledged, total)
        producer.flush()
        show("sending", total, total)
        if sum(map(len, group)) >= _STEP:
            _let_catch_up(control)
    return total, before


def _let_catch_up(control: "Control") -> None:
    """The daemon would take in far more than this, but what it has not examined fills its memory."""
    before = math.inf
    while _MOST_AHEAD < (backlog := control.request("status")["backlog"]) < before:
        before = backlog
        time.sleep(0.25)


def _flush(control: "Control") -> None:
    """A daemon that is stopping refuses, and its successor is asked."""
    deadline = None
    while True:
        try:
            control.request("flush", patience=float("inf"))
            return
        except Refused as refusal:
            deadline = deadline or time.monotonic() + control.timeout
            if time.monotonic() > deadline:
                raise SegdError(f"the points are stored, but not yet examined: {refusal}") from None
            time.sleep(0.25)


def _describe(control: "Control", stream: str) -> dict[str, Any]:
    found = control.request("streams", match=glob.escape(stream))["streams"]
    return next((each for each in found if each["stream"] == stream), {"dropped": {}, "status": None})


def _count_confirmed(control: "Control", stream: str, seq: int) -> int:
    count, more = 0, True
    while more:
        page = control.request("events", after=seq, stream=stream)
        count += sum(event["type"] == "confirmed" for event in page["events"])
        seq, more = page["events"][-1]["seq"] if page["events"] else seq, page["more"]
    return count
