"""The leaderboard as one HTML file that needs no network."""

import base64
from typing import Any

from olp_gym.report.content.backtest import gains
from olp_gym.report.content.cells import FORESIGHT, Table
from olp_gym.report.content.classes import looks
from olp_gym.report.content.opening import PROBLEM, Opening
from olp_gym.report.content.terms import is_as_published, short_names, without_settings
from olp_gym.results import Rows, Standing


def render_page(template: str, package: str, **values: Any) -> str:
    """Fill a template of `package`, with autoescape. It can include our `page.css`."""
    import jinja2

    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(package), jinja2.PackageLoader(str(__package__))])
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.get_template(template).render(values)


def _plotted(row: Standing) -> dict[str, Any]:
    stored = {name: getattr(row.result, name) for name in ("policy", "knows", "trace")}
    traced = row.result.policy + "".join(f" (seed-{seed})" for seed in row.result.training_seeds[:1])
    stored |= {"score": row.score and row.score.value, "published": is_as_published(row.result)}
    return stored | {"regret": row.regret, "gains": gains(row.result), "traced": traced}


def as_html(
    title: str, results: Rows, opening: Opening | None, tables: list[Table], glossary: dict[str, dict[str, str]]
) -> str:
    """The tables are plain HTML. A script adds sorting, filters and the plots."""
    ranked = [table.board.rows if table.board else [] for table in tables]
    floors = [table.board.floor if table.board else None for table in tables]
    classes, names = looks(row.knows for row in results), short_names([table.title for table in tables])
    meanings = {term: meaning for terms in glossary.values() for term, meaning in terms.items()}
    meanings |= {short: meanings[title] for title, short in names.items() if title in meanings}
    meanings |= {row.policy: meanings.get(without_settings(row.policy), "") for row in results}
    return render_page(
        "leaderboard.html",
        str(__package__),
        title=title,
        problem=PROBLEM,
        opening=opening,
        glossary=glossary,
        meanings=meanings,
        foresight=FORESIGHT,
        tables=tables,
        classes=classes,
        pictures=[table.draw and base64.b64encode(table.draw()).decode() for table in tables],
        data={
            "floors": [None if x is None else [*x.estimate, x.kind] for x in floors],
            "plots": [list(map(_plotted, rows)) for rows in ranked],
            "periods": [rows[0].result.periods if rows else [] for rows in ranked],
            "colours": {knows: look.colour for knows, look in classes.items()},
            "names": [names[t.title] for t in tables],
        },
        versions=sorted({f"{name} {version}" for row in results for name, version in row.versions.items()}),
    )
