"""The public interface of the installed telefate, as plain data."""

import dataclasses
import inspect
import pkgutil
import typing
from enum import EnumType
from importlib import import_module

import typer

import telefate
from telefate.cli.app import app
from telefate.tables.toml import Section

# The class that checks each kind of settings file, with one of its keys: two share a name.
SETTINGS_FILES = {
    "study.toml": ("Settings", "study"),
    "rule file": ("RuleFile", "rule"),
    "log profile": ("Profile", "recognise"),
    "movement model": ("Settings", "areas"),
    "design plan": ("Plan", "grid"),
}


def describe():
    public = {name: getattr(telefate, name) for name in telefate.__all__}
    classes = {name: thing for name, thing in public.items() if inspect.isclass(thing)}
    commands = typer.main.get_command(app).commands
    return {
        "functions": {name: parameters(public[name]) for name in public if name not in classes},
        "classes": {name: attributes(thing) for name, thing in classes.items()},
        "commands": {name: options(command) for name, command in commands.items()},
        "settings": {kind: keys(section(*found_by)) for kind, found_by in SETTINGS_FILES.items()},
    }


def parameters(function):
    """Each parameter as `name kind`, then `=default` if it has one."""
    return [
        f"{p.name} {p.kind.name.lower()}" + ("" if p.default is p.empty else f" ={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def attributes(cls):
    """The parameters of each public method, and None for each other attribute."""
    names = set(dir(cls))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    members = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}
    return {
        name: parameters(member) if inspect.isfunction(member) else None
        for name, member in members.items()
    }


def options(command):
    """Each flag by its spelling, and each argument by its position."""
    described = {}
    annotations = typing.get_type_hints(command.callback)
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for param in command.params:
        is_argument = param in arguments
        for name in [f"argument {arguments.index(param) + 1}"] if is_argument else param.opts:
            described[name] = {
                "required": param.required,
                "default": str(param.default),
                "choices": choices(annotations[param.name]),
            }
    return described


def choices(annotation):
    kinds = [annotation, *typing.get_args(annotation)]
    return [member.value for kind in kinds if isinstance(kind, EnumType) for member in kind]


def section(name, key):
    for module in pkgutil.walk_packages(telefate.__path__, "telefate."):
        if module.name.rpartition(".")[2] in (
            "settings",
            "rules",
            "rule_files",
            "profiles",
            "plan",
        ):
            found = getattr(import_module(module.name), name, None)
            if found and issubclass(found, Section) and key in found.model_fields:
                return found
    raise LookupError(f"no class {name} has the key {key}")


def keys(model):
    """Every key of a settings file, with dots between levels."""
    schema = model.model_json_schema()

    def walk(node, prefix):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for name, child in node.get("properties", {}).items():
            yield prefix + name
            yield from walk(child, f"{prefix}{name}.")
        for child in [*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")]:
            if isinstance(child, dict):
                yield from walk(child, prefix)

    return sorted(set(walk(schema, "")))
