"""The `olp-gym` command. Commands import what they need when they run, so that `--help` answers at once."""

import gc
import io
import logging
import os
import sys
from collections import Counter
from importlib.metadata import entry_points
from typing import Any

import typer
from typer.core import TyperCommand

from olp_gym.cli import commands
from olp_gym.cli.failures import explained
from olp_gym.support import OLPError


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a repeated option, of which the parser would silently keep the last."""
        for parameter, count in Counter(self.make_parser(ctx).parse_args(list(args))[2]).items():
            if count > 1 and not parameter.multiple:
                raise OLPError(f"{parameter.opts[0]} is given {count} times, and takes one value")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with explained():
            return super().invoke(ctx)


def application() -> typer.Typer:
    """The built-in commands, and those in the entry point group `olp_gym.commands`."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(commands.common)
    app.command("list", cls=_Command)(commands.list_all)
    for name in ("backtest", "evaluate", "leaderboard", "merge", "submit", "sweep", "tune", "verify"):
        app.command(cls=_Command)(getattr(commands, name))
    for point in entry_points(group="olp_gym.commands"):
        try:
            app.command(point.name, cls=_Command)(point.load())
        except Exception as error:
            print(f"the plug-in command {point.name!r} could not be loaded: {error}", file=sys.stderr)
    return app


def main() -> None:
    """Run a command. A user's mistake exits with 2 and one message."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # as stderr does with what its encoding lacks
    log = logging.getLogger("olp_gym")
    log.setLevel(logging.INFO)
    log.handlers = [logging.StreamHandler()]
    log.propagate = False
    try:
        application()(prog_name="olp-gym")
    except OLPError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    finally:
        if "torch" not in sys.modules:  # its libraries would report what is frozen as leaked
            gc.collect()
            gc.freeze()  # on its way out, Python would search the compiler's objects several times, for a second in all
