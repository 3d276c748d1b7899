"""A test client that holds every answer of the API against the OpenAPI description."""

import re

from flask.testing import FlaskClient
from jsonschema import Draft202012Validator

from phasesign._admin.api import PREFIX
from phasesign._admin.openapi import description


def _closed(schema):
    """Clients must expect new fields, but the description must name every one that exists."""
    if isinstance(schema, list):
        return list(map(_closed, schema))
    if not isinstance(schema, dict):
        return schema
    inner = {name: _closed(value) for name, value in schema.items()}
    return inner | ({"additionalProperties": False} if "properties" in schema else {})


DESCRIPTION = _closed(description(PREFIX))


def described_path(rule):
    return re.sub(r"<(?:[^>]*:)?(\w+)>", r"{\1}", rule.rule.removeprefix(PREFIX))


class DescribedClient(FlaskClient):
    def open(self, *arguments, **options):
        answer = super().open(*arguments, **options)
        path, method = answer.request.path, answer.request.method
        if path.startswith(PREFIX):
            rule, _ = self.application.url_map.bind("localhost").match(path, method, return_rule=True)
            check(DESCRIPTION["paths"][described_path(rule)][method.lower()], answer)
        return answer


def check(operation, answer):
    status, components = str(answer.status_code), DESCRIPTION["components"]
    promised = operation["responses"][status]
    content = (components["responses"][status] if "$ref" in promised else promised).get("content")
    if content is None:
        assert not answer.data
    elif "*/*" not in content:
        schema = content[answer.mimetype]["schema"]
        if answer.is_json:
            Draft202012Validator(schema | {"components": components}).validate(answer.json)
