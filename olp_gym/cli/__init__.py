"""The `olp-gym` command. Commands import what they need when they run, so that `--help` answers at once."""

import logging
import os
import sys
from importlib.metadata import entry_points

import typer

from olp_gym.cli import commands
from olp_gym.errors import OLPError


def application() -> typer.Typer:
    """The built-in commands, and those in the entry point group `olp_gym.commands`."""
    app = typer.Typer(
        help="A benchmark for online linear programming.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(commands.common)
    for name, command in commands.BUILT_IN.items():
        app.command(name)(command)
    for point in entry_points(group="olp_gym.commands"):
        try:
            app.command(point.name)(point.load())
        except Exception as error:
            print(f"the plug-in command {point.name!r} could not be loaded: {error}", file=sys.stderr)
    return app


def main() -> None:
    """Run a command. A user's mistake exits with 2 and one message."""
    log = logging.getLogger("olp_gym")
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler())
    log.propagate = False
    try:
        application()(prog_name="olp-gym")
    except OLPError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
