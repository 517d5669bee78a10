"""The `sealmem` command."""

from importlib import import_module
from importlib.metadata import entry_points

import click

from sealmem.cli.common import run
from sealmem.version import __version__

# Imported only when used, so that no command pays for another's libraries.
_COMMANDS = {
    "simulate": "simulate:command",
    "classify": "classify:command",
    "replay": "replay:command",
    "generate": "generate:command",
    "policies": "policies:command",
    "inspect": "stores:inspect",
    "check": "stores:check",
    "compact": "stores:compact",
    "salvage": "stores:salvage",
    "backup": "stores:backup",
    "export": "stores:export",
    "import": "stores:import_",
}
_PLUGINS = "sealmem.commands"


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*entry_points(group=_PLUGINS).names, *_COMMANDS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command: click.Command | None = None
        if cmd_name in _COMMANDS:
            module, _, attribute = _COMMANDS[cmd_name].partition(":")
            command = getattr(import_module(f"sealmem.cli.{module}"), attribute)
        elif plugins := entry_points(group=_PLUGINS, name=cmd_name):
            command = plugins[cmd_name].load()
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="sealmem", message="%(prog)s %(version)s")
def _sealmem() -> None:
    """Keep hot rows in memory, and find out which rows those are."""


def main() -> None:
    run(_sealmem, "sealmem")
