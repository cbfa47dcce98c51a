"""Swagger UI in a real browser, which may reach nothing but the service."""

import json
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.api import api_process

KEY = "browser-0123456789abcdef"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
PATIENCE = 180_000


@pytest.fixture(scope="module")
def browser():
    binary = shutil.which("chromium") or pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=binary, args=QUIET)


@pytest.fixture
def open_docs(browser):
    page, outside = browser.new_page(), []
    page.set_default_timeout(PATIENCE)

    def visit(url):
        def block(route):
            outside.append(route.request.url)
            route.abort()

        page.route(lambda address: not address.startswith(f"{url}/"), block)
        page.goto(url)
        return page

    yield visit
    page.close()
    assert outside == []


def unfold(page, operation_id):
    block = page.locator(f".opblock[id$='-{operation_id}']")
    block.locator(".opblock-summary-control").click()
    return block


def execute(block):
    block.get_by_role("button", name="Execute").click()
    reply = block.locator(".live-responses-table .response")
    body = json.loads(reply.locator(".highlight-code pre").inner_text())
    return int(reply.locator(".response-col_status").inner_text()), body


def test_the_prefilled_example_solves_on_the_first_click(service, open_docs):
    page = open_docs(service.url)
    status, job = execute(unfold(page, "solve"))
    assert (status, job["state"]) == (200, "succeeded")
    assert sum(job["result"]["weights"].values()) == pytest.approx(1)
    assert len(job["result"]["weights"]) <= 4
    expect(page.locator(".errors-wrapper")).to_have_count(0)


def test_authorize_and_upload_a_file(service, open_docs, tmp_path):
    file = tmp_path / "prices.csv"
    file.write_text(
        "Date,SPX,A,B\n2024-01-02,100,10,20\n2024-01-03,101,11,19\n2024-01-04,99,9,21\n"
    )
    with api_process(service, tmp_path, api_keys=KEY) as api:
        page = open_docs(api.url)
        assert execute(unfold(page, "listJobs"))[0] == 401
        page.locator(".auth-wrapper .authorize").click()
        form = page.locator(".auth-container", has_text="Bearer")
        form.locator("input").fill(KEY)
        form.locator("button.authorize").click()
        form.get_by_role("button", name="Close").click()

        upload = unfold(page, "createDataset")
        upload.locator("tr[data-param-name=benchmark] input").fill("SPX")
        upload.locator("input[type=file]").first.set_input_files(file)
        status, dataset = execute(upload)
    assert status == 201, dataset
    assert (dataset["assets"], dataset["periods"]) == (["A", "B"], 2)
