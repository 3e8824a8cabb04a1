"""Validates plain data with pydantic, and describes a failure in one line.

pydantic is imported on first use, so that `Client` and `--help` start quickly.
"""

import difflib
import functools
import json
import re
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

type KeyPath = tuple[str | int, ...]
type Schema = dict[str, Any]

_PLAIN_KEY = re.compile(r"[\w$-]{1,40}")
_MESSAGES = {  # by pydantic's error type
    "value_error": "{error}",
    "too_long": "passes the limit of {max_length:,} entries: remove some",
    "too_short": "is empty: give at least one entry",
    "string_unicode": "is not valid Unicode: write it again",
}
_TYPE_DESCRIPTIONS = {
    "boolean": "true or false, without quotes",
    "integer": "a whole number",
    "number": "a number",
    "string": "text in quotes",
    "array": "a list in [brackets]",
    "object": "a [section] or object of keys and values",
}


def validate[T](
    data_type: type[T], data: object, create_error: Callable[[str], Exception], context: Any = None
) -> T:
    """Return `data` as `data_type`, or raise `create_error(message)` for its first invalid key."""
    from pydantic_core import ValidationError

    cache_key: Any = data_type
    try:
        validator = _create_validator(cache_key)
        result: T = validator.validate_python(data, extra="forbid", context=context)
    except ValidationError as error:
        details = error.errors(include_url=False)
        raise create_error(_describe_error(details, data, get_json_schema(cache_key))) from None
    return result


@functools.cache
def get_json_schema(data_type: Any) -> Schema:
    from pydantic import TypeAdapter

    return TypeAdapter(data_type).json_schema()


def create_annotation(name: str, *arguments: Any, **options: Any) -> Any:
    """Return `pydantic.<name>(...)`. In a `type` statement, this runs only on first validation."""
    import pydantic

    return getattr(pydantic, name)(*arguments, **options)


def suggest_name(name: str, choices: Collection[str]) -> str:
    """Return the remedy for a `name` that is not in `choices`."""
    if matches := difflib.get_close_matches(name[:80].lower(), choices, 1):
        return f"did you mean {matches[0]!r}?"
    return f"choose from {', '.join(choices)}" if choices else "leave it out"


def format_key(path: KeyPath) -> str:
    """Return `path` as in `lists.drinks[2]`, with unusual keys quoted and shortened."""
    keys = (key if _PLAIN_KEY.fullmatch(str(key)) else reprlib.repr(key) for key in path)
    return "".join(f"[{key}]" if type(key) is int else f".{key}" for key in keys).lstrip(".")


@functools.cache
def _create_validator(data_type: Any) -> Any:
    """Scalars are strict, so `true` is no number. Containers still convert, as lists to tuples."""
    from pydantic import TypeAdapter
    from pydantic_core import SchemaValidator

    def configure(node: Any) -> Any:
        if isinstance(node, list):
            return list(map(configure, node))
        if not isinstance(node, dict):
            return node
        node = {key: configure(value) for key, value in node.items()}
        if node.get("type") in ("bool", "int", "float", "str"):
            return node | {"strict": True}
        return node | {"fail_fast": True} if node.get("type") in ("list", "tuple", "dict") else node

    return SchemaValidator(configure(TypeAdapter(data_type).core_schema))


def _describe_error(details: Sequence[Any], data: object, schema: Schema) -> str:
    # A union reports an error for each member. The deepest is that of the member that was meant.
    errors = [(_locate_error(detail, data), detail) for detail in details[:20]]
    path, detail = max(errors, key=lambda error: (len(error[0]), error[1]["type"] in _MESSAGES))
    key = format_key(path) or "the top level"
    if template := _MESSAGES.get(detail["type"]):
        return f"{key} {template.format_map(detail.get('ctx', {}))}"
    if detail["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"{key} is an unknown key: {_suggest_key(path, schema)}"
    if "[key]" in detail["loc"] or detail["type"] == "invalid_key":
        return f"{key} has the invalid key {reprlib.repr(detail['input'])}: give text in quotes"
    expected = " or ".join(map(_describe_schema, _find_schemas(schema, schema, path)))
    value = "missing" if detail["type"] == "missing" else reprlib.repr(detail["input"])
    return f"{key} is {value}: {f'give {expected}' if expected else detail['msg']}"


def _locate_error(detail: Any, data: Any) -> KeyPath:
    """Return the keys of `detail["loc"]`, without the labels that unions add."""
    path = []
    for key in detail["loc"]:
        is_index = isinstance(data, list | tuple) and isinstance(key, int)
        if is_index or (isinstance(data, Mapping) and key in data):
            path.append(key)
            data = data[key]
    return (*path, detail["loc"][-1]) if detail["type"] == "missing" else tuple(path)


def _find_schemas(root: Schema, schema: Any, path: KeyPath) -> Iterator[Schema]:
    """Yield each alternative that `schema` allows at `path`, except null."""
    if not isinstance(schema, dict) or schema.get("type") == "null":
        return
    if not path and "description" in schema:
        yield schema
    elif "$ref" in schema:
        yield from _find_schemas(root, root["$defs"][schema["$ref"].split("/")[-1]], path)
    elif "anyOf" in schema:
        for member in schema["anyOf"]:
            yield from _find_schemas(root, member, path)
    elif path:
        default = schema.get("items" if isinstance(path[0], int) else "additionalProperties")
        yield from _find_schemas(root, schema.get("properties", {}).get(path[0], default), path[1:])
    else:
        yield schema


def _describe_schema(schema: Schema) -> str:
    if values := schema.get("enum", [schema["const"]] if "const" in schema else None):
        return " or ".join(map(json.dumps, values))
    if "description" in schema and "properties" not in schema:
        return str(schema["description"])
    description = _TYPE_DESCRIPTIONS.get(schema.get("type", ""), "another value")
    minimum = schema.get("minimum", schema.get("exclusiveMinimum"))
    maximum = schema.get("maximum", schema.get("exclusiveMaximum"))
    return description if maximum is None else f"{description} from {minimum} to {maximum}"


def _suggest_key(path: KeyPath, root: Schema) -> str:
    def list_keys(parent: KeyPath) -> list[str]:
        schemas = _find_schemas(root, root, parent)
        return [key for schema in schemas for key in schema.get("properties", ())]

    if path[-1] in list_keys(()):
        return "it belongs above the first [section], at the top level"
    if section := next((key for key in list_keys(()) if path[-1] in list_keys((key,))), None):
        return f"it belongs under [{section}]"
    return suggest_name(str(path[-1]), list_keys(path[:-1]))
