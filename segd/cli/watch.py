import logging
from contextlib import suppress
from typing import Annotated

from typer import Option

from segd.cli.flags import AsJson, LabelPairs, shared
from segd.cli.output import event_line, note, say, say_json
from segd.cli.target import STARTING, Target, daemon_flags
from segd.model.labels import parse_labels
from segd.wire import CUT_EVENTS, STORED_EVENTS


@shared("target", daemon_flags)
def watch(
    target: Target,
    as_json: AsJson = False,
    stream: Annotated[str, Option(metavar="PATTERN", help="A stream's name, or a pattern.")] = "*",
    label: LabelPairs = None,
    types: Annotated[
        str | None,
        Option(
            "--type", metavar="A,B", help=f"Of {', '.join(STORED_EVENTS)} (or all), segmentation, heartbeat."
        ),
    ] = None,
    after: Annotated[
        int | None, Option(metavar="SEQ", help="Start after this event; 0 is the whole log.")
    ] = None,
) -> None:
    """Print events as they are published, missing none."""
    from segd.clients import Subscriber

    # A program that reads the JSON may take every line for a cut.
    usual = CUT_EVENTS if as_json else (*CUT_EVENTS, "incident")
    logging.basicConfig(format="segd: %(message)s")
    with (
        suppress(KeyboardInterrupt),
        Subscriber(
            target.publish,
            target.control,
            stream=stream,
            labels=parse_labels(label or ()),
            types=[kind.strip() for kind in types.split(",")] if types else usual,
            after=after,
            server_key=target.server_key,
            client_key=target.client_key,
            timeout=STARTING,
        ) as subscriber,
    ):
        note(f"watching {target.publish} after seq {subscriber.seq}")
        for event in subscriber:
            if as_json:
                say_json(event)
            else:
                say(event_line(event))
