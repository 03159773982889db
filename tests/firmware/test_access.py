"""Who may talk to the camera. No socket is opened: the checks are given headers and addresses."""

import pytest

from hdrcam_core.errors import HdrcamError
from hdrcam_firmware.server.access import Refusal, check_listener, check_request

TOKEN = "a-token-of-24-characters"


def status_of(headers, token=None):
    try:
        check_request(headers, token)
    except Refusal as refusal:
        return refusal.status
    return 200


def may_listen(host, token):
    try:
        check_listener(host, token)
    except HdrcamError:
        return False
    return True


def test_no_part_of_the_token_will_do_nor_anything_longer():
    parts = [part for cut in range(len(TOKEN)) for part in (TOKEN[:cut], TOKEN[cut + 1 :])]
    for offered in (*parts, TOKEN + "s", "a" + TOKEN, TOKEN.upper(), TOKEN + "é", TOKEN + "\udcff"):
        assert status_of({"Authorization": f"Bearer {offered}"}, TOKEN) == 401, offered


@pytest.mark.parametrize(
    ("form", "status"),
    [("Bearer {}", 200), ("bEARER  {} ", 200), ("Basic {}", 401), ("Token {}", 401), ("{}", 401), ("Bearer", 401)],
)
def test_the_token_counts_only_as_a_bearer(form, status):
    assert status_of({"Authorization": form.format(TOKEN)}, TOKEN) == status


def test_with_a_token_only_the_token_decides():
    from_a_page = {"Host": "camera.example", "Origin": "https://example.org", "Sec-Fetch-Site": "cross-site"}
    assert status_of(from_a_page | {"Authorization": f"Bearer {TOKEN}"}, TOKEN) == 200
    assert status_of({"Host": "localhost"}, TOKEN) == 401


@pytest.mark.parametrize("site", ["cross-site", "same-site", "same-origin", ""])
def test_a_page_that_sends_no_origin_is_known_by_its_fetch_site(site):
    assert status_of({"Host": "localhost", "Sec-Fetch-Site": site}) == 403


@pytest.mark.parametrize("host", ["localhost", "LocalHost:80", "127.0.0.1:8000", "127.3.2.1", "[::1]", "[::1]:80"])
def test_without_a_token_a_loopback_name_is_answered(host):
    assert status_of({"Host": host}) == 200


@pytest.mark.parametrize(
    "host",
    [
        "example.org",
        "localhost.example",
        "127.0.0.1.example",
        "192.0.2.1",
        "[::]",
        "[]",
        "",
        "localhost:80@example",
    ],
)
def test_without_a_token_any_other_name_is_refused(host):
    assert status_of({"Host": host}) == 403


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "camera.example", "pynq"])
def test_beyond_loopback_the_token_needs_16_characters(host):
    tokens = (None, "x" * 15, "x" * 16, "x" * 17)
    assert [may_listen(host, token) for token in tokens] == [False, False, True, True]


@pytest.mark.parametrize("host", ["127.0.0.1", "::1", "localhost"])
def test_on_loopback_the_token_is_optional_but_must_fit_a_header(host):
    assert may_listen(host, None) and may_listen(host, "x")
    assert not any(may_listen(host, token) for token in ("", "two words", TOKEN + "\n", "é" * 20))
