"""The commands and their flags, as Typer has them."""

import typer

from poolwright.cli.main import app


def flags_by_command():
    """The key "" is `poolwright` itself."""
    root = typer.main.get_command(app)
    return {
        name: {
            flag
            for parameter in command.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("-")
        }
        for name, command in {"": root, **root.commands}.items()
    }
