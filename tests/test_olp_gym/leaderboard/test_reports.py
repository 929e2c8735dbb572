import csv
import os
import shutil

import pytest
from markdown_it import MarkdownIt

from olp_gym import evaluate

NAMES = [
    "</script><img src=x onerror=document.title='run'>",
    "=1+1",
    r"a|b_*c*_ [d](e) \input{f} 100% & $g$",
    "x\ny\x1b",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("reports")
    policies = dict(zip(NAMES, ["resolve", "fluid", "greedy", "slpm"], strict=True)) | {"fails": lambda _: 1 / 0}
    for scenario in ("classic:n=200", "li-ye-1"):
        evaluate(policies, scenario, 20, out=out)
    return out


def test_names_stay_text_in_the_spreadsheet(folder):
    with (folder / "results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["policy"] for row in rows} == {NAMES[0], "'=1+1", *NAMES[2:], "fails"}
    assert float(rows[0]["regret_low"]) < float(rows[0]["regret"]) < float(rows[0]["regret_high"])


def test_names_stay_text_in_markdown(folder):
    tokens = MarkdownIt("commonmark").enable("table").parse((folder / "results.md").read_text())
    pieces = [piece for token in tokens for piece in token.children or []]
    assert {piece.type for piece in pieces} == {"text"}
    assert set(NAMES[:3]) <= {piece.content for piece in pieces}


def test_names_stay_text_in_latex(folder):
    text = (folder / "results.tex").read_text()
    assert r"a\textbar{}b\_{*}c{*}\_ {[}d{]}(e) \textbackslash{}input\{f\} 100\% \& \$g\$" in text
    assert "\x1b" not in text


@pytest.fixture
def page():
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if browser_path is None:
        if os.environ.get("CI"):
            pytest.fail("CI must have Chromium")
        pytest.skip("Chromium is not installed, so the leaderboard page was not tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=browser_path, args=flags)
        yield browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
        browser.close()


def test_the_page_in_a_browser(folder, page):
    def shown(column):
        return page.locator(f"section:visible tbody tr:visible td:nth-child({column})").all_inner_texts()

    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((folder / "index.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert (page.title(), page.locator("img").count()) == ("olp-gym results", 0)

    page.select_option("#scenario", label="classic-v0:n=200")
    assert shown(2)[:2] == [NAMES[1], NAMES[0]]
    assert page.locator("section:visible .intervals circle").count() == 4
    assert page.locator("section:visible polyline").count() == 1 + 10 + 10
    for _ in range(2):
        page.locator("section:visible th", has_text="Regret").click()
    assert shown(2)[-2:] == [NAMES[1], "fails"]
    page.select_option("#knows", "nothing")
    page.fill("#search", "IMG")
    assert (shown(1), shown(2), shown(8)) == (["1"], [NAMES[0]], ["leader"])
    assert (errors, requests) == ([], [(folder / "index.html").as_uri()])
