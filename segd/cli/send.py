import glob
import time
from collections.abc import Iterable
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from segd.cli.flags import File, LabelPairs, file_flags, shared
from segd.cli.output import counted, note, say
from segd.cli.progress import Show, progress_bar
from segd.cli.target import STARTING, Target, daemon_flags
from segd.model.errors import Refused, SegdError
from segd.model.labels import Labels, parse_labels

if TYPE_CHECKING:
    from segd.clients import Producer
    from segd.clients.control import Control
    from segd.files import Options
    from segd.model.batch import Batch

_STEP = 16_384
_HINTS = {"late": ", since the stream holds later times; --stream starts another"}


@shared("target", daemon_flags)
@shared("options", file_flags)
def send(
    file: File,
    options: "Options",
    target: Target,
    stream: Annotated[str | None, Option(metavar="NAME", help="[default: the file's name]")] = None,
    label: LabelPairs = None,
    timeout: Annotated[float, Option(metavar="SECONDS", min=1, help="How long to sit out a restart.")] = 60,
) -> None:
    """Feed a table or a pipe to a daemon."""
    from segd.clients import Producer
    from segd.files import follow, stream_name

    name = stream_name(file) if stream is None else stream
    labels = parse_labels(label or ())
    batches = follow(file, options, note)
    first = list(islice(batches, 1))  # A bad file is reported whether or not a daemon is there.
    keys: dict[str, Any] = {"server_key": target.server_key, "client_key": target.client_key}
    with target.connect(min(STARTING, timeout)) as control:
        status, before = control.request("status"), _describe(control, name)
        control.timeout = timeout
        if not status["ready"]:
            note("the daemon is still starting, so the cuts will take a moment")
        with Producer(target.control, timeout=timeout, **keys) as producer, progress_bar() as show:
            total = _feed(producer, name, labels, chain(first, batches), show)
            show("examining", total, None)
            _flush(control)
        after, cuts = _describe(control, name), _count_confirmed(control, name, status["seq"])
    say(f"sent {counted(total, 'point')} to {name}: {counted(cuts, 'confirmed cut')}")
    for why, count in after["dropped"].items():
        if count := count - before["dropped"].get(why, 0):
            note(f"{counted(count, 'point')} not used ({why}){_HINTS.get(why, '')}")
    if after["status"] == "failing":
        raise SegdError(f"the points are stored, but cannot be examined: {after['why']}")


def _feed(producer: "Producer", stream: str, labels: Labels, batches: Iterable["Batch"], show: Show) -> int:
    total = 0
    for batch in batches:
        total += len(batch)
        for start in range(0, len(batch), _STEP):
            part = slice(start, start + _STEP)
            values = {field: column[part] for field, column in batch.columns.items()}
            producer.send_many(stream, values, None if batch.t is None else batch.t[part], labels=labels)
            show("sending", producer.acknowledged, total)
        producer.flush()
        show("sending", total, total)
    return total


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
