import json
import re

import pytest

from bench import reference_page
from bench.report import ROOT
from hdrcam.config import load_config
from hdrcam_core.profile import Profile
from hdrcam_core.settings import Settings, updated

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)[1]


def test_the_reference_page_is_current():
    assert reference_page.PAGE.read_text("utf-8") == reference_page.text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_example_profile_loads():
    assert Profile.from_json(json.loads(example("sensors.md", "json"))).address == 0x4C


def test_the_example_configuration_loads(tmp_path, monkeypatch):
    (tmp_path / "config.toml").write_text(example("host-tools.md", "toml"))
    monkeypatch.setenv("HDRCAM_CONFIG", str(tmp_path / "config.toml"))
    assert updated(Settings(), load_config().preset("night")).min_rate == 15
