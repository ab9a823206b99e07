"""The commands, gathered into one program."""

from importlib import import_module
from pkgutil import iter_modules

import typer

from citymds._version import __version__
from citymds.cli import commands
from citymds.cli.groups import with_option_groups
from citymds.cli.headings import CommandWithHeadings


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
        app.command(module.name, cls=CommandWithHeadings)(with_option_groups(command))
    return app
