"""The description against the routes. In all these tests, `contract` holds it against the answers too."""

import re

import pytest
from jsonschema import ValidationError
from openapi_spec_validator import validate

from phasesign._admin import upload
from tests.admin.contract import DESCRIPTION, check, described_path


def test_it_is_valid_and_names_exactly_the_routes_and_fields(idle_admin):
    served = idle_admin.api.get("/api/v1/openapi.json").json
    validate(served)
    rules = [rule for rule in idle_admin.app.url_map.iter_rules() if rule.endpoint.startswith("api.")]
    routes = {
        (described_path(rule), method) for rule in rules for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    assert {
        (path, method.upper()) for path, methods in served["paths"].items() for method in methods
    } == routes

    (parts,) = re.findall(r"any\((.*?)\)", " ".join(rule.rule for rule in rules))
    assert served["paths"]["/jobs/{job_id}/{part}"]["get"]["parameters"][1]["schema"]["enum"] == parts.split(
        ", "
    )
    form = served["paths"]["/jobs"]["post"]["requestBody"]["content"]["multipart/form-data"]["schema"]
    assert set(form["properties"]) == {"video", *upload.FIELDS}


@pytest.mark.parametrize("change", [{"state": "other"}, {"undescribed": 1}])
def test_an_answer_that_strays_is_noticed(idle_admin, change):
    answer = idle_admin.upload()
    answer.data = idle_admin.app.json.dumps(answer.json | change)
    with pytest.raises(ValidationError):
        check(DESCRIPTION["paths"]["/jobs"]["post"], answer)
