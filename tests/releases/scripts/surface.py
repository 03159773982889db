"""Prints the commands and the Python API of whichever version is imported."""

import dataclasses
import inspect
import json

import click

import hdrcam
from hdrcam.cli.root import hdrcam as root

PROTOCOLS = ("__init__", "__iter__", "__enter__", "__exit__")


def describe_command(command):
    described = {"flags": {}, "arguments": [], "required": []}
    for each in command.params:
        choices = dict.fromkeys(getattr(each.type, "choices", ()), True)
        shape = {"values": each.nargs, "repeats": each.multiple, "choices": choices}
        if isinstance(each, click.Option):
            described["flags"] |= dict.fromkeys(each.opts + each.secondary_opts, shape | {"switch": each.is_flag})
        else:
            described["arguments"].append(shape)
        if each.required:
            described["required"].append(
                each.opts[-1] if isinstance(each, click.Option) else len(described["arguments"])
            )
    return described


def describe_function(function):
    described = {"positional": [], "keywords": {}, "required": []}
    for name, each in inspect.signature(function).parameters.items():
        variadic = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        shape = {"name": name, "kind": each.kind.name, "default": repr(each.default)}
        if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD):
            described["keywords"][name] = shape
        else:
            described["positional"].append(shape)
        if each.default is each.empty and not variadic:
            described["required"].append(name)
    return described


def describe_class(kind):
    members = {field.name: "value" for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") or name in PROTOCOLS:
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            members[name] = describe_function(member) if is_method else "value"
    return {"members": members, "bases": {base.__name__: True for base in kind.__mro__}}


context = click.Context(root)
commands = {"": root} | {name: root.get_command(context, name) for name in root.list_commands(context)}
surface = {
    "commands": {name: describe_command(command) for name, command in commands.items()},
    "python": {name: describe_class(getattr(hdrcam, name)) for name in hdrcam.__all__},
}
print(json.dumps(surface))
