"""What a release stores opens today, whole and with the same values."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from bench.rigs.camera import simulate
from hdrcam import Camera
from hdrcam.config import load_config
from hdrcam_core.profile import load_profile
from tests.host.cli_runner import run_cli
from tests.releases.promises import broken
from tests.releases.versions import CHECKOUT, SCRIPTS, TODAY
from tests.running import running_camera, wait_for

# One of each kind of value: choice, series, number, whole number, rectangle, switch, and a number for none.
SETTINGS = {
    "mode": "manual",
    "times": [0.008, 0.0005],
    "saturated_share": 0.002,
    "max_captures": 3,
    "roi": [8, 4, 16, 12],
    "blend": False,
    "max_time": 0.01,
    "encoding": "linear32",
}
TRUE_TRIM = 1.03**1.25  # the sensor errs by 3 % for each factor of 16 below 16 ms
DEFECTS = [[3, 4], [60, 41]]
PRESET = '\n[presets.night]\nmin_rate = 15\nmax_time = "1/60"\n'


@pytest.fixture(scope="module")
def state(release, tmp_path_factory):
    """The folder of a released camera that was set up and has learnt, and what that camera served."""
    folder = tmp_path_factory.mktemp("state")
    errors = ("--physics", "ratio_error=0.03", "--physics", "short_offset_dn=3")
    with release.camera("--state-dir", folder, *errors) as address, Camera(address) as camera:
        profile = camera.request("GET", "/v1/profile")
        profile["values"]["read_noise_dn"] = {"value": 1.07, "source": "measured"}
        served = {
            "profile": camera.request("PUT", "/v1/profile", profile),
            "defects": camera.request("PUT", "/v1/defects", {"pixels": DEFECTS}),
            "settings": camera.set(SETTINGS),
        }
        wait_for(lambda: camera.status()["calibration"].get("trim", [1])[-1] > 1.03)
    return folder, served


def test_settings_profile_and_defects_are_served_as_they_were(state, tmp_path):
    folder, served = state
    with running_camera(state_dir=shutil.copytree(folder, tmp_path / "state")) as running:
        camera = Camera(running.address)
        today = {name: camera.request("GET", f"/v1/{name}") for name in ("profile", "defects")}
        assert broken(served, today | {"settings": camera.settings()}) == []
        assert camera.status()["warnings"] == []
        assert broken(SETTINGS, camera.settings()) == []
        assert (today["defects"]["pixels"], today["profile"]["values"]["read_noise_dn"]["value"]) == (DEFECTS, 1.07)


def test_the_calibration_is_taken_whole_and_shapes_the_first_frame(state, tmp_path):
    folder = shutil.copytree(state[0], tmp_path / "state")
    stored = json.loads((folder / "calibration.json").read_text())
    with simulate(size=(64, 48), state_dir=folder) as camera:
        assert broken(stored, camera.firmware.configuration.document("calibration")) == []
        assert camera.step().record.job.trim[1] == pytest.approx(TRUE_TRIM, abs=0.01)


def test_released_profiles_open_as_files(release):
    code = (
        "import json, hdrcam_core.profile as profile;"
        "print(json.dumps([each.to_json() for each in profile.built_in_profiles().values()]))"
    )
    documents = release.python("-c", code).json
    assert documents
    for document in documents:
        Path("sensor.json").write_text(json.dumps(document))
        assert broken(document, load_profile(Path("sensor.json")).to_json()) == []


@pytest.fixture(scope="module")
def rig(release):
    """A mono and a colour camera, with something moving and something saturated in view."""
    flags = ("--set", "mode=manual", "--set", "times=100ms,25ms", "--moving-object", 50)
    with release.camera(*flags) as mono, release.camera(*flags, "--sensor", "mt9v034-colour") as colour:
        yield "--camera", mono, "--camera", colour


@pytest.mark.parametrize("flags", ["--compression none", "--compression zstd --raw", "--compression lz4"])
def test_a_recording_reads_as_the_release_reads_it(release, rig, flags):
    assert release.hdrcam("record", "rig.mcap", "--frames", 4, *rig, *flags.split()).status == 0
    then = release.python(SCRIPTS / "read_recording.py", "rig.mcap", "then.npz").json
    now = TODAY.python(SCRIPTS / "read_recording.py", "rig.mcap", "now.npz").json
    assert [len(frames) for frames in now.values()] == [4, 4]
    assert broken(then, now) == []
    with np.load("then.npz") as old, np.load("now.npz") as new:
        assert (old.files, len(old.files)) == (new.files, 8 if "--raw" in flags else 6)
        for name in old.files:
            assert old[name].any(), name
            assert (old[name].dtype, np.array_equal(old[name], new[name])) == (new[name].dtype, True), name


def assert_holds_two_cameras_and_a_preset():
    config = load_config()
    cameras = {name: (str(each.address), each.token) for name, each in config.cameras.items()}
    assert cameras == {"front": ("127.0.0.1:9001", "front-token"), "rear": ("127.0.0.1:9002", None)}
    assert (config.default, config.presets) == ("rear", {"night": {"min_rate": 15, "max_time": "1/60"}})


def test_a_configuration_file_opens_and_survives_an_edit(release, tmp_path, monkeypatch):
    path = tmp_path / "config.toml"
    monkeypatch.setenv("HDRCAM_CONFIG", str(path))
    for words in ("add front 127.0.0.1:9001 --token-stdin", "add rear 127.0.0.1:9002", "default rear"):
        assert release.hdrcam("cameras", *words.split(), stdin="front-token").status == 0
    path.write_text(path.read_text() + PRESET)  # no command writes presets
    assert_holds_two_cameras_and_a_preset()
    for words in ("add third 127.0.0.1:9003", "remove third"):
        assert run_cli("cameras", *words.split()).status == 0
    assert_holds_two_cameras_and_a_preset()


def test_a_configuration_file_of_version_1_opens_whole(monkeypatch):
    monkeypatch.setenv("HDRCAM_CONFIG", str(CHECKOUT / "tests/stored/version-1/config.toml"))
    assert_holds_two_cameras_and_a_preset()
