"""The reports of a results folder. Each is derived from `results.json` alone."""

from pathlib import Path

from olp_gym.report.content.opening import opening
from olp_gym.report.content.terms import glossary
from olp_gym.report.growth import growth_png
from olp_gym.report.page import as_html
from olp_gym.report.picture import as_png
from olp_gym.report.spreadsheet import as_csv
from olp_gym.report.tables import tables
from olp_gym.report.text import as_latex, as_markdown
from olp_gym.results import Rows, sweeps
from olp_gym.support import write_atomically


def write_reports(results: Rows, folder: Path) -> None:
    """Write the CSV, the Markdown, the LaTeX, the picture and the page."""
    shown = tables(results)
    first, terms = opening(results, shown), glossary(results)
    title = f"olp-gym leaderboard: {results.suite}" if results.suite else "olp-gym results"
    title = "olp-gym backtest" if shown and shown[0].capacities else title
    write_atomically(folder / "results.csv", as_csv(results))
    write_atomically(folder / "results.md", as_markdown(title, first, shown, terms))
    write_atomically(folder / "results.tex", as_latex(shown))
    write_atomically(folder / "results.png", as_png(results.boards))
    if found := sweeps(results):
        write_atomically(folder / "growth.png", growth_png(found))
    for draw in [table.draw for table in shown if table.draw and not table.sweep]:
        write_atomically(folder / "track.png", draw())
    write_atomically(folder / "index.html", as_html(title, results, first, shown, terms))
