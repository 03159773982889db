"""Every command, flag, public name, setting and route of a release is still there."""

import http.client
import json
import math

import pytest

from hdrcam import Camera
from tests.releases.promises import broken
from tests.releases.versions import SCRIPTS, TODAY, unpack
from tests.running import running_camera


def served(address):
    camera = Camera(address)
    return {name: camera.request("GET", f"/v1/{name}") for name in ("settings/schema", "openapi.json", "status")}


@pytest.fixture(scope="module")
def then(release):
    with release.camera() as address:
        return served(address)


@pytest.fixture(scope="module")
def now():
    with running_camera() as camera:
        return served(camera.address)


def test_commands_flags_and_python_names_remain(release):
    old, new = (version.python(SCRIPTS / "surface.py").json for version in (release, TODAY))
    assert "--times" in old["commands"]["merge"]["flags"]
    assert "every" in old["python"]["Camera"]["members"]["frames"]["keywords"]
    assert broken(old, new) == []


def test_settings_keep_their_defaults_and_take_every_value_that_they_took(then, now):
    old, new = then["settings/schema"], now["settings/schema"]
    assert {"mode", "times"} <= old.keys() <= new.keys()
    for name, was in old.items():
        setting = new[name]
        assert broken({key: was[key] for key in ("type", "unit", "default")}, setting, name) == []
        assert setting["nullable"] >= was["nullable"], name
        assert set(setting.get("choices", ())) >= set(was.get("choices", ())), name
        for (low, high), (old_low, old_high) in zip(ranges(setting), ranges(was), strict=True):
            assert low <= old_low <= old_high <= high, name


def ranges(setting):
    return (setting.get("minimum", -math.inf), setting.get("maximum", math.inf)), setting.get("count", (1, 1))


def routes(description):
    return {
        f"{method} {path}": {
            "query": {each["name"]: each["schema"] for each in operation.get("parameters", ())},
            "reply": list(operation["responses"]["200"]["content"]),
        }
        for path, operations in description["paths"].items()
        for method, operation in operations.items()
    }


def test_routes_and_the_members_of_status_remain(then, now):
    assert broken(routes(then["openapi.json"]), routes(now["openapi.json"])) == []
    assert then["status"].keys() <= now["status"].keys()


def test_every_released_route_answers(then):
    with running_camera() as camera:
        client = Camera(camera.address)
        for route in routes(then["openapi.json"]):
            method, path = route.upper().split()[0], route.split()[1]
            body = json.dumps(client.request("GET", path) if method == "PUT" else {})
            link = http.client.HTTPConnection(camera.address)
            link.request(method, path, None if method == "GET" else body, {"Content-Type": "application/json"})
            assert link.getresponse().status == 200, route
            link.close()


@pytest.mark.parametrize(
    ("new", "count"),
    [
        ({"flags": {"-o": 1, "-n": 1}, "arguments": ["a", "b", "c"], "required": []}, 0),
        ({"flags": {}, "arguments": ["a", "b"], "required": ["a"]}, 1),
        ({"flags": {"-o": 2}, "arguments": ["a", "b"], "required": ["a"]}, 1),
        ({"flags": {"-o": 1}, "arguments": ["b"], "required": ["a"]}, 2),
        ({"flags": {"-o": 1}, "arguments": ["a", "b"], "required": ["a", "b"]}, 1),
    ],
)
def test_only_additions_keep_a_promise(new, count):
    assert len(broken({"flags": {"-o": 1}, "arguments": ["a", "b"], "required": ["a"]}, new)) == count


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_absent_history_is_passed_over_only_outside_ci(ci, outcome, tmp_path, monkeypatch):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="whole history") as raised:
        unpack("0" * 40, tmp_path)
    assert raised.type is outcome
