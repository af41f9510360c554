"""What programs can be written against: the Python reference, command flags, and the API's routes and fields.

surface.txt lists all that has been released. `python -m tests.surface` adds what is new, and never removes a line.
"""

import inspect
import os
import pkgutil
import re
from pathlib import Path

import typer

from hypobeam.cli import build_app

RELEASED = Path(__file__).with_name("surface.txt")


def reference():
    """The dotted paths that docs/reference.md lists, each with the methods and properties that it names."""
    lines = re.findall(r"^- `(\S+)`(.*)", (RELEASED.parent.parent / "docs/reference.md").read_text(), re.MULTILINE)
    return {path: re.findall(r"\w+", members) for path, members in lines}


def python_names():
    for path, members in reference().items():
        thing, (module, _, name) = pkgutil.resolve_name(path), path.rpartition(".")
        item = f"python {name}" if module == "hypobeam" else f"python {module} {name}"
        yield item
        if hasattr(thing, "model_fields"):
            yield from (f"{item}.{name}" for name in thing.model_fields)
            members = [*members, "replace"]
        elif inspect.isfunction(thing):
            yield from _parameters(item, thing)
        elif not issubclass(thing, Exception):
            yield from (f"{item}.{name}" for name in inspect.get_annotations(thing))
            yield from _parameters(item, thing)
        for member in members:
            if callable(found := getattr(thing, member)):
                yield from _parameters(f"{item}.{member}", found)
            yield f"{item}.{member}"


def _parameters(prefix, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, parameter in enumerate(parameters, 1):
        if parameter.kind != parameter.VAR_KEYWORD:
            where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"argument {place}"
            yield f"{prefix} {where} {parameter.name}"


def command_flags():
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield f"command {name}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield from (f"command {name} argument {place}" for place, _ in enumerate(arguments, 1))
        yield from (f"command {name} {flag}" for each in command.params if each not in arguments for flag in each.opts)


def api_routes():
    from hypobeam_web.api.root import api

    described = api.get_openapi_schema()

    def fields(schema):
        if "$ref" in schema:
            schema = described["components"]["schemas"][schema["$ref"].rsplit("/", 1)[1]]
        for option in (*schema.get("anyOf", ()), *schema.get("allOf", ())):
            yield from fields(option)
        for name, field in schema.get("properties", {}).items():
            yield from (f"items.{each}" for each in fields(field.get("items", {}))) if name == "items" else [name]

    for path, operations in described["paths"].items():
        for method, operation in operations.items():
            route = f"api {method.upper()} {path}"
            yield route
            yield from (f"{route} ?{each['name']}" for each in operation["parameters"] if each["in"] == "query")
            parts = [
                ("takes", operation.get("requestBody", {})),
                *(("gives", r) for r in operation["responses"].values()),
            ]
            for verb, part in parts:
                for content in part.get("content", {}).values():
                    yield from (f"{route} {verb} {name}" for name in fields(content.get("schema", {})))


def current():
    return {*python_names(), *command_flags(), *api_routes()}


def released():
    """Lines that differ only in their last word are stored as one, with those words after a colon."""
    lines = (line.partition(": ") for line in RELEASED.read_text().splitlines())
    return {f"{start} {word}" for start, _, words in lines for word in words.split()}


def release(items):
    grouped = {}
    for item in sorted(items):
        start, _, word = item.rpartition(" ")
        grouped.setdefault(start, []).append(word)
    RELEASED.write_text("".join(f"{start}: {' '.join(words)}\n" for start, words in sorted(grouped.items())))


if __name__ == "__main__":
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    release(current() | (released() if RELEASED.exists() else set()))
