"""The command line. Its modules import nothing heavy at the top, so that `--help` is quick."""

import gc
import os
import sys
import warnings
from importlib import import_module
from pkgutil import iter_modules

import typer

from citymds._version import __version__
from citymds.cli import commands
from citymds.cli.groups import with_option_groups
from citymds.errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )

    @app.callback(invoke_without_command=True)
    def citymds(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
        """Multidimensional scaling with city-block distances."""
        if version:
            typer.echo(f"citymds {__version__}")

    for module in iter_modules(commands.__path__):
        command = getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
        app.command(module.name)(with_option_groups(command))
    return app


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    print(f"citymds: warning: {message}", file=sys.stderr)


def main() -> None:
    warnings.showwarning = _show_warning
    gc.set_threshold(100_000)  # importing and compiling make many objects, and hardly any garbage
    try:
        build_app()(prog_name="citymds")
    except InputError as error:
        print(f"citymds: error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except SystemExit as leaving:
        if leaving.code == INTERRUPTED:
            # A thread may still be compiling, and an orderly exit would wait for it.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(INTERRUPTED)
        raise
