import json

import pytest

from draftwork import diff
from draftwork.review import Review

from browsing import chromium, faults
from helpers import sampled, shared


@pytest.fixture
def page():
    with chromium() as browser:
        yield browser.new_page()


@pytest.mark.parametrize("name", ["grafana", "gemoji"])
def test_a_page_of_real_changes_is_accessible_and_fits_a_phone(page, name):
    before, after, schema = (
        json.loads(shared(f"real/{name}/{file}.json").read_bytes())
        for file in ("before", "after", "schema")
    )
    ops = diff(before, after, schema=schema, include_unchanged=True, moves="minimal")
    page.set_content(Review(sampled(ops), schema=schema).html())
    assert faults(page) == []


def test_deep_changes_and_long_addresses_fit_a_phone(page):
    def tree(text):
        node = {}
        for level in range(24):
            node = {"internationalisation": text, f"level_{level}": node}
        return node

    url = "https://example.com/" + "some_folder/" * 12
    page.set_content(Review(diff({"a": tree("old")}, {"a": tree(url), "b": tree(url)})).html())
    assert faults(page) == []


def test_the_checks_can_fail(page):
    text = "<p style='width: 3em; overflow-wrap: anywhere; color: #eee'>Wholesale</p>"
    page.set_content(f"{text}<hr style='width: 500px'>")
    found = str(faults(page))
    assert "Wholesale" in found and "<hr" in found and "color-contrast" in found
