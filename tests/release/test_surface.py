"""Whatever the release offered is still offered. Adding is free."""

import json

import pytest

from tests.release import surface
from tests.release.surface import breaks

RELEASED = json.loads(surface.SNAPSHOT.read_text())
EVERYTHING = RELEASED["python"] | RELEASED["commands"]


def test_python_names_members_and_arguments():
    assert breaks(RELEASED["python"], surface.python_surface()) == []


def test_commands_and_flags():
    assert breaks(RELEASED["commands"], surface.command_surface()) == []


def test_exit_statuses_and_json_fields(tmp_path, batch_rerun):
    assert breaks(RELEASED["output"], surface.output_surface(tmp_path, batch_rerun)) == []


def test_admin_routes_and_json_fields(released_admin):
    assert breaks(RELEASED["admin"], surface.admin_surface(released_admin)) == []


def test_vectors_are_as_they_were_frozen():
    assert breaks(RELEASED["vectors"], surface.vector_surface()) == []


@pytest.mark.parametrize("name", ["phasesign.verify", "phasesign.Span.start", "phasesign sign :: -o"])
def test_a_removal_or_a_new_name_is_a_break(name):
    removed = {other: facts for other, facts in EVERYTHING.items() if other != name}
    assert breaks(EVERYTHING, removed) == [f"{name} is gone"]
    assert breaks(EVERYTHING, removed | {f"{name}2": {}}) == [f"{name} is gone"]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("phasesign.sign :: mode", {"default": "'paper'"}),
        ("phasesign.sign :: mode", {"required": True}),
        ("phasesign.sign :: output", {"position": 2}),
        ("phasesign.sign :: new", {"required": True}),
        ("phasesign.VideoError", {"bases": ["Exception"]}),
        ("phasesign.Verdict.VERIFIED", {"value": "OK"}),
        ("phasesign admin :: --port", {"default": "80"}),
        ("phasesign verify :: --new", {"required": True}),
    ],
)
def test_a_changed_or_newly_required_thing_is_a_break(name, change):
    (found,) = breaks(EVERYTHING, EVERYTHING | {name: EVERYTHING.get(name, {}) | change})
    assert found.startswith(name)


def test_additions_are_no_break():
    additions = {
        "phasesign.new": {},
        "phasesign.new :: source": {"position": 0, "required": True},
        "phasesign.sign :: new": {"by_keyword": True, "default": "None"},
        "phasesign.sign :: message": {"by_keyword": True, "default": "''"},
    }
    assert breaks(EVERYTHING, EVERYTHING | additions) == []
