"""Every command, with its arguments and options."""

import inspect

import typer

from tests.manual.markdown import heading, table
from twin.cli.main import command_line

INTRODUCTION = """\
`geotwin COMMAND --help` says the same. Exit status: 0 done, 2 bad input, 1 anything else.
"""


def spelling(parameter):
    if parameter.param_type_name == "argument":
        return parameter.metavar
    value = "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
    return " / ".join((*parameter.opts, *parameter.secondary_opts)) + value


def meaning(parameter):
    has_default = parameter.default not in (None, False, True, ()) and not parameter.required
    return f"{parameter.help}. Default: `{parameter.default}`" if has_default else parameter.help


def page():
    commands = typer.main.get_command(command_line(None)).commands
    summaries = [(f"[`{name}`](#{name})", one.help.splitlines()[0]) for name, one in commands.items()]
    parts = [heading("Commands", "the command line"), INTRODUCTION, table(["Command", "What it does"], summaries)]
    for name, command in commands.items():
        arguments = [spelling(one) for one in command.params if one.param_type_name == "argument"]
        rows = [(f"`{spelling(one)}`", meaning(one)) for one in command.params]
        usage = " ".join(["geotwin", name, *arguments])
        parts += [
            f"## {name}\n",
            f"`{usage}`: {inspect.cleandoc(command.help)}\n",
            table(["Argument", "Meaning"], rows),
        ]
    return "\n".join(parts)
