import pytest

from tests.boot.guest import SETTINGS, Guest


@pytest.fixture(scope="session")
def booted_guest(tmp_path_factory):
    guest = Guest(tmp_path_factory.mktemp("guest"))
    try:
        guest.power_on()
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("HDRCAM_CONFIG", str(guest.config))
            yield guest
    finally:
        guest.cut_power()
        (guest.folder / "card").unlink()


@pytest.fixture
def guest(booted_guest):
    """One for all tests, since booting is slow. Each finds a camera that streams with `SETTINGS`."""
    if not booted_guest.run("ls /opt/hdrcam || true"):
        booted_guest.deploy("--overlay", booted_guest.overlay("first"))
        booted_guest.set(SETTINGS)
    return booted_guest
