"""The `netsteer` command. It imports the mathematics only once a command runs."""

import io
import sys

from netsteer.cli.commands import app


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="netsteer")
