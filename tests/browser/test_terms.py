"""Words explain themselves where they stand, and lead on to the manual."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_catalog import _database_beside_playwright, shown  # noqa: F401

pytestmark = pytest.mark.xdist_group("viewer-browser")


def test_a_heading_and_a_grade_explain_themselves(shown):  # noqa: F811
    _, page = shown
    page.wait_for_selector("#catalog[aria-busy=false]")
    popup, grade = page.get_by_role("tooltip"), page.locator("td [data-term^=grade]").first
    page.locator("th [data-term=error]").hover()
    expect(popup).to_contain_text("standard error of the position")
    page.get_by_role("heading", level=1).hover()
    expect(popup).to_be_hidden()
    grade.click()
    expect(popup).to_contain_text(f"Grade {grade.inner_text()}")
    with page.context.expect_page() as opened:
        popup.get_by_role("link").click()
    expect(opened.value.locator(":target")).to_have_text("Grades")
    expect(popup).to_be_hidden()
