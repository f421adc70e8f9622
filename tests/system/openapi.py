"""The admin API's own description, to hold replies against."""
import json
import pathlib

import jsonschema

WEB = pathlib.Path(__file__).parents[2] / "web"
OPENAPI = json.loads((WEB / "ui" / "openapi.json").read_text())
OPERATIONS = {(method.upper(), path): operation for path, methods in OPENAPI["paths"].items()
              for method, operation in methods.items()}


def closed(schema):
    """The same with no room for members that it does not describe."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    extra = {"additionalProperties": False} if schema.get("type") == "object" else {}
    return extra | {name: closed(value) for name, value in schema.items()}


def assert_described(method, target, response):
    described = OPERATIONS[method, target.partition("?")[0]]["responses"][str(response.status)]
    if "$ref" in described:
        described = OPENAPI["components"]["responses"][described["$ref"].rpartition("/")[2]]
    if response.status == 204:
        return
    content = described["content"][response.headers.get_content_type()]
    if response.headers.get_content_type() == "application/json":
        jsonschema.Draft202012Validator(
            closed(content["schema"] | {"components": OPENAPI["components"]})
        ).validate(response.json())


def tagged(tag):
    """A service's operations bear its tag, and its own tests call them."""
    return {key for key, each in OPERATIONS.items() if each.get("tags", [None]) == [tag]}
