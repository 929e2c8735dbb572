import csv
import io
import os
import shutil
import subprocess
import sys

import pytest
from markdown_it import MarkdownIt

from olp_gym import evaluate, load_results, load_scenario
from olp_gym.report import write_reports
from olp_gym.report.latex import escape_latex
from support import ROOT

NAMES = [
    "</script><img src=x onerror=document.title='run'>",
    "=1+1",
    r"a|b_*c*_ [d](e) \input{f} 100% & $g$",
    "x\ny\x1b",
]
SPELLINGS = {
    "ε-greedy": r"$\varepsilon$-greedy",
    "Jose\u0301 Müß": r"Jos\'{e} M\"{u}\ss{}",
    "Жадный": "Zhadnyy",
    "さくら 한": "sakura han",
    "贪心": "{[}U+8D2A{]}{[}U+5FC3{]}",
    "🚀v²": "{[}rocket{]}v2",
}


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
    assert {piece.type for piece in pieces} == {"text", "strong_open", "strong_close"}
    assert sum(piece.type == "strong_open" for piece in pieces) == 3  # the overview's groups
    assert set(NAMES[:3]) <= {piece.content for piece in pieces}


def test_names_stay_text_in_latex(folder):
    text = (folder / "results.tex").read_text()
    assert r"a\textbar{}b\_{*}c{*}\_ {[}d{]}(e) \textbackslash{}input\{f\} 100\% \& \$g\$" in text
    assert "\x1b" not in text


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    """The results and the folder of policies, and of a scenario, with names in many scripts."""
    out = tmp_path_factory.mktemp("foreign")
    (out / "λόγος.csv").write_text("bid,cpu\n1,1\n3,1\n2,1\n")
    scenario = load_scenario(out / "λόγος.csv", capacity=2)
    return evaluate(dict.fromkeys(SPELLINGS, "greedy"), scenario, out=out), out


def test_any_name_is_spelled_in_ascii_for_latex(foreign):
    text = (foreign[1] / "results.tex").read_text(encoding="ascii")
    assert all(f"& {spelling} &" in text for spelling in SPELLINGS.values())
    assert r"$\lambda$\'{o}$\gamma$o$\varsigma$" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed, so results.tex was not compiled")
def test_pdflatex_typesets_every_character(folder, foreign, tmp_path):
    alphabets = [*range(0x20, 0x600), *range(0x1E00, 0x2300), *range(0x3000, 0x3400), *range(0xFF00, 0xFFF0)]
    lines = [
        r"\documentclass{article}\usepackage{booktabs,graphicx}\tracinglostchars=3\begin{document}",
        *((each / "results.tex").read_text() for each in (folder, foreign[1])),
        *(escape_latex(chr(code)) + r"\par" for code in alphabets if chr(code).isprintable()),
        r"\end{document}",
    ]
    (tmp_path / "paper.tex").write_text("\n".join(lines), encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1000:]


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("ascii", r"\u03b5-greedy"),
        ("cp1252", r"\u03b5-greedy"),
        ("cp932", "ε-greedy"),
        ("gbk", "贪心"),
        ("utf-8", "🚀"),
    ],
)
def test_results_print_in_any_encoding(foreign, monkeypatch, encoding, shown):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), encoding))
    print(foreign[0], flush=True)
    assert shown in written.getvalue().decode(encoding)


def test_our_own_text_in_the_terminal_is_ascii():
    assert str(evaluate(["greedy"], "classic:n=200", 3)).isascii()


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

    page.select_option("#scenario", label="Overview")
    assert (shown(1)[0], shown(1)[-3:-1]) == (NAMES[0], ["fails", NAMES[1]])
    page.select_option("#knows", "distribution")
    assert (shown(1), page.locator(".group:visible").count()) == ([NAMES[1]], 1)
    page.select_option("#knows", "")

    page.select_option("#scenario", label="classic-v0:n=200")
    assert shown(2)[:2] == [NAMES[1], NAMES[0]]
    assert page.locator("section:visible .intervals circle").count() == 4
    assert page.locator("section:visible polyline").count() == 1 + 10 + 10
    for _ in range(2):
        page.locator("section:visible th", has_text="Regret").click()
    assert shown(2)[-2:] == [NAMES[1], "fails"]
    page.select_option("#knows", "nothing")
    page.fill("#search", "IMG")
    assert (shown(1), shown(2), shown(9)) == (["1"], [NAMES[0]], ["leader"])
    assert (errors, requests) == ([], [(folder / "index.html").as_uri()])


def test_the_full_board_fits_a_screen_folds_its_settings_and_explains_its_terms(page, tmp_path):
    def names():
        return page.locator(".matrix [data-policy]:visible").evaluate_all("rows => rows.map(row => row.dataset.policy)")

    write_reports(load_results(ROOT / "docs" / "leaderboard"), tmp_path)
    page.set_viewport_size({"width": 1300, "height": 700})
    page.goto((tmp_path / "index.html").as_uri())
    box = page.locator(".opening").bounding_box()
    assert box["y"] + box["height"] < 700
    assert page.locator("#best circle").count() > 15
    terms = {*(name.partition(":")[0] for name in names()), *page.locator(".ranking th").all_inner_texts()}
    assert terms <= set(page.locator("dt").all_inner_texts())

    page.locator(".matrix [data-policy=resolve] .fold").click()
    page.locator(".matrix th", has_text="airline").click()
    after = names()[names().index("resolve") :]
    assert [name for name in names() if "ties=" in name] == after[1:3] == ["resolve:ties=split", "resolve:ties=accept"]
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)")
    page.fill("#search", "entropic")
    assert names() == ["mirror-descent:geometry=entropic"]
    page.goto((ROOT / "docs" / "real" / "index.html").as_uri())
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)")


def test_real_data_opens_with_its_answers_and_has_nights(tmp_path):
    write_reports(load_results(ROOT / "docs" / "real"), tmp_path)
    for name in ("index.html", "results.md"):
        text = (tmp_path / name).read_text()
        assert text.partition("Bids for scarce resources")[0].count(" Perfect hindsight could earn ") == 4
        assert ("28 of 28 nights ran short" in text, "rooms, night 18" in text, "rooms, day" in text) == (
            True,
            True,
            False,
        )


@pytest.mark.parametrize(("nights", "word"), [(True, "night"), (False, "day")])
def test_a_users_stays_are_in_nights_too(tmp_path, nights, word):
    (tmp_path / "log.csv").write_text("a,b,price\n2026-03-02,2026-03-04,9\n2026-03-03,2026-03-04,5\n")
    text = str(evaluate("greedy", tmp_path / "log.csv", start="a", end="b", capacity=1, nights=nights))
    assert (" nights ran short" in text, f"the capacity is for a {word}" in text) == (nights, True)
