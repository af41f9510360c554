"""What programs can be written against: public Python names, command flags, and the API's routes and fields.

surface.txt lists all that has been released. `python -m tests.surface` adds what is new, and never removes a line.
"""

import inspect
import os
from pathlib import Path

import typer

import hypobeam
from hypobeam.cli import build_app

RELEASED = Path(__file__).with_name("surface.txt")


def python_names():
    for name in hypobeam.__all__:
        thing = getattr(hypobeam, name)
        yield f"python {name}"
        yield from (f"python {name}.{field}" for field in getattr(thing, "model_fields", ()))
        if inspect.isfunction(thing):
            for place, parameter in enumerate(inspect.signature(thing).parameters.values(), 1):
                where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"argument {place}"
                yield f"python {name} {where} {parameter.name}"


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
