"""The directive ``shell-commands``, which gives a section with the help of each command."""

import typer
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from sleeptransform import cli


class ShellCommands(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        program = typer.main.get_command(cli.app)
        parent = typer.Context(program, info_name="sleeptransform", terminal_width=80)
        sections = []
        for name, command in program.commands.items():
            text = command.get_help(typer.Context(command, parent, info_name=name))
            title, body = nodes.title(text=name), nodes.literal_block(text, text, language="text")
            sections.append(nodes.section("", title, body, ids=[name]))
        return sections


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("shell-commands", ShellCommands)
    return {"parallel_read_safe": True}
