"""Rewrites the tables of docs/configuration.md from the JSON Schema. With --check, only compares."""

import json
import pathlib
import sys
from typing import Any, Iterator

ROOT = pathlib.Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/configuration.md"
MARK = "<!-- ./dev format writes what follows from the JSON Schema. -->\n"

Schema = dict[str, Any]


def main_form(schema: Schema) -> Schema:
    form: Schema = schema.get("anyOf", [schema])[0]
    return form


def values(schema: Schema) -> str:
    form = main_form(schema)
    if "enum" in form:
        return ", ".join(f"`{name}`" for name in form["enum"])
    if "minimum" in form:
        is_hexadecimal = any("pattern" in other for other in schema.get("anyOf", []))
        return " to ".join(f"{form[end]:#x}" if is_hexadecimal else f"{form[end]:,}" for end in ("minimum", "maximum"))
    if form.get("type") == "array":
        return "list" if "maxItems" in form else f"list of {values(form['items'])}"
    return {"string": "text", "boolean": "true, false"}.get(form.get("type", ""), "object")


def nested(schema: Schema) -> Schema:
    """The object that a key holds, alone or in a list."""
    form = main_form(schema)
    inner: Schema = form.get("items", form)
    return inner


def rows(schema: Schema, prefix: str = "", is_deep: bool = True) -> Iterator[str]:
    for key, value in schema.get("properties", {}).items():
        if "const" in value:
            continue
        default = "required" if key in schema["required"] else f"`{json.dumps(value['default'])}`" if "default" in value else ""
        yield f"| `{prefix}{key}` | {values(value)} | {default} | {value['description']} |"
        if is_deep:
            yield from rows(nested(value), f"{prefix}{key}.")


def table(title: str, lines: list[str]) -> str:
    return "\n".join(["", f"### {title}", "", "| Key | Values | Default | Meaning |", "|---|---|---|---|", *lines, ""])


def variant_tables(name: str, variants: list[Schema]) -> Iterator[str]:
    """One table of what all kinds share, then one for each kind."""
    tag = next(key for key, value in variants[0]["properties"].items() if "const" in value)
    kinds = {variant["properties"][tag]["const"]: list(rows(variant, is_deep=False)) for variant in variants}
    shared = [row for row in next(iter(kinds.values())) if all(row in other for other in kinds.values())]
    yield table(f"`{name}`", [f"| `{tag}` | {values({'enum': kinds})} | required | Which kind it is. |", *shared])
    earlier: dict[str, list[str]] = {}
    for kind, lines in kinds.items():
        own = [row for row in lines if row not in shared]
        twin = next((other for other in earlier if len(set(own) & set(earlier[other])) > len(own) * 3 / 4), None)
        title = f"`{name}` of {tag} `{kind}`" + (f": as `{twin}`, except" if twin else "")
        yield table(title, [row for row in own if not twin or row not in earlier[twin]])
        earlier[kind] = own


def tables(schema: Schema) -> Iterator[str]:
    yield table("Top level", list(rows(schema, is_deep=False)))
    for name, value in schema["properties"].items():
        if "oneOf" in nested(value):
            yield from variant_tables(name, nested(value)["oneOf"])
        elif "properties" in nested(value):
            yield table(f"`{name}`", list(rows(nested(value))))


def main() -> None:
    old = PAGE.read_text()
    new = old.partition(MARK)[0] + MARK + "".join(tables(json.loads((ROOT / "config/ledgate.schema.json").read_text())))
    if "--check" in sys.argv:
        sys.exit(old != new)
    PAGE.write_text(new)


if __name__ == "__main__":
    main()
