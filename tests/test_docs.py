import json
import re

import numpy as np
import pytest

from bench import reference_page
from bench.report import ROOT
from hdrcam.config import load_config
from hdrcam_core.coefficients import Recipe, build_job
from hdrcam_core.encodings import decode_pixels
from hdrcam_core.noise import NoiseModel
from hdrcam_core.profile import Profile
from hdrcam_core.reference import compose, process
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


def test_the_worked_pixels_are_what_the_reference_model_gives():
    page = (ROOT / "docs/walkthrough.md").read_text("utf-8")
    job = build_job(Recipe((0.016, 0.001), 10, (42, 45), 980, NoiseModel(0.06, 1), 1, (1, 1.03), True, True))
    rows = re.findall(r"^\| (\d+) \| (\d+) \| ([\d,]+) \| (\w+) ", page, re.M)
    assert len(rows) == 5
    for long, short, counts, flag in rows:
        made = compose(np.array([[[long]], [[short]]], np.uint16), job)
        flags = (bool(made.moving), bool(made.saturated))
        assert (f"{made.value.item():,}", *flags) == (counts, flag == "moving", flag == "saturated")
    bright = np.array([[[1023]], [[245]]], np.uint16)
    code = process(bright, job, job.offset)[0]
    dn_per_s = decode_pixels(code.tobytes(), 1, 1, job, job.offset)[0].item()
    steps = (f"{compose(bright, job).value.item():,} counts", f"0x{code.item():X}", f"{dn_per_s:,.0f} DN a second")
    assert [step for step in steps if f"| {step} |" not in page] == []
