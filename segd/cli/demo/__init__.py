"""`segd demo`: a real daemon, fed and watched through its sockets like any other. It keeps no files."""

from typing import Annotated

from typer import Option


def demo(
    seconds: Annotated[
        float | None, Option(metavar="N", min=0, help="Stop this long after the daemon is ready.")
    ] = None,
    free_ports: Annotated[bool, Option("--free-ports", help="Leave the default ports alone.")] = False,
) -> None:
    """Run a daemon on a simulated shop, sensors and this computer's load."""
    from segd.cli.demo.session import run_demo

    run_demo(seconds, free_ports)
