"""What the words and names in a report mean."""

import inspect
import re

from olp_gym.leaderboard.suites.graphs import GRAPHS
from olp_gym.policies.registry import registered
from olp_gym.report.content.classes import looks
from olp_gym.results import TIE, Result, Rows
from olp_gym.sources.catalogue import CATALOGUE

CLASSICAL = {
    "scpm": "SCPM",
    "slpm": "SLPM",
    "dynamic": "dynamic learning",
    "combined": "combined",
    "transport-scpm": "transportation",
    "transport-slpm": "transportation",
}
"""The policies of the five classical algorithms."""

_TERMS = {
    "Bid": "An offer of money for a bundle of resources. Some bids have several options, of which one can be taken.",
    "Policy": "A rule that decides how much of each bid to accept, before it sees the next one.",
    "Scenario": "A kind of problem: a generator of bids, or a set of real data.",
    "Episode": "One sequence of bids, played from full stock. All policies in a table played the same episodes.",
    "Period": "An episode that is a stretch of real data, such as a week.",
    "Seed": "The number from which an episode is drawn. A policy with 3 seeds was trained three times.",
    "LP": "Linear program. Its dual solution gives a price for each resource.",
    "Futures": "Sampled or past episodes that a policy uses in place of the bids still to come.",
    "PPO, SAC": "Two algorithms of reinforcement learning: proximal policy optimisation and soft actor-critic.",
    "Horizon": "The number of bids in an episode. With horizon=forecast, policies are shown only an estimate of it.",
    "Price": "What a policy takes a unit of a resource to be worth. Most accept a bid that pays more than that.",
    "Hindsight": "The optimum: the most that could be earned by someone who knew all bids in advance.",
    "Floor": "The least mean regret that any policy can have without seeing the future. It is known only for a finite "
    "list of bids. An exact one is the regret of the best policy, dp.",
    "Knows": "The class of a policy, which is what it knew in advance. Comparisons are fairest within a class.",
    "Setting": "An option after a policy's name, as in slpm:k=50. The option ties says what to do with a bid that pays "
    "exactly its price: accept it, reject it, or split such bids between the two.",
    "Classical algorithms": "The sequential convex and linear programming mechanisms (SCPM and SLPM), dynamic "
    "learning, the algorithm that combines SCPM and SLPM, and the forms of those two for transportation.",
    "As published": "With its default settings, and no tuning.",
    "Tuned": "With the settings that earned most on other episodes than the scored ones. Its name has tune=true.",
    "Interval": "The two numbers in brackets are a 95 % confidence interval.",
}
_COLUMNS = {
    "Score": "1 - regret / greedy's regret. First come, first served has 0, hindsight 1, and a worse policy than "
    "first come, first served is below 0.",
    "Mean": "The mean of a policy's scores. Every mean is over the same scenarios.",
    "Worst": "The lowest of the scores in the mean, and its scenario.",
    "Rank": "The place by mean regret. Only rows with the same mean have the same rank.",
    "Revenue": "What the policy earned in an episode, on average.",
    "Regret": "The hindsight optimum less the revenue. Lower is better.",
    "Ratio": "The revenue over the hindsight optimum.",
    "Behind": "How much more regret the policy had than the leader, on the same episodes.",
    "Verdict": "How many rows beat this one in a paired t test, corrected for the number of pairs. If none does, it is "
    f"a tie where its regret is within {TIE * 100:.0f} % of the leader's. A larger loss is inconclusive: it was too "
    "erratic, or the episodes too few, for the test to confirm it.",
    "Worst 5 %": "The mean regret of the worst 5 % of episodes.",
    "µs a bid": "The time for one decision, in microseconds. It varies with the machine.",
}
_DATA = {
    "hotel-resort-v0": "a resort hotel's bookings, for 100 rooms a night, in periods of 28 nights",
    "retail-v0": "grocery baskets, week by week",
    "adx-pub1-v0": "20,000 impressions of an ad exchange, each for one of six advertisers",
    "adwords-queries-v0": "search queries, for 100 advertisers with budgets",
    **dict.fromkeys(GRAPHS, "online matching on a published graph"),
}


def without_settings(label: str) -> str:
    """`slpm` for `slpm:k=50`, and `my.py:Mine` for `my.py:Mine:k=50`."""
    return re.sub(r"(?<=.):\w+=.*", "", label)


def classical(row: Result) -> str | None:
    """Its name in `CLASSICAL`, if it has one. A user's own policy is never classical, whatever it is called."""
    name = re.sub(r"-v\d+$", "", without_settings(row.policy_spec or row.policy))
    return name if row.policy_kind == "name" and name in CLASSICAL else None


def is_as_published(row: Result) -> bool:
    """Whether it is a classical algorithm with its default settings."""
    return classical(row) is not None and ":" not in (row.policy_spec or row.policy) and not row.tuned


def the_classical(results: Rows) -> str:
    """A heading that names the classical algorithms among the results."""
    present = set(map(classical, results))
    names = dict.fromkeys(algorithm for name, algorithm in CLASSICAL.items() if name in present)
    return f"The classical algorithms ({', '.join(names)})"


def data_set_of(title: str) -> str | None:
    """The name of a suite's data set, if the title is of one under either horizon."""
    name = title.removesuffix(":horizon=forecast")
    return name if name in _DATA else None


def short_names(titles: list[str]) -> dict[str, str]:
    """Each title without its version, and a data set without its horizon, unless these tell two titles apart."""
    short = [re.sub(r"^([\w-]+)-v\d+(?=$|[: ])", r"\1", data_set_of(title) or title) for title in titles]
    return {title: name if short.count(name) == 1 else title for title, name in zip(titles, short, strict=True)}


def about_scenario(title: str) -> str:
    """A few words, or none for a user's own. Options may change what the catalogue says, so they get none either."""
    if data := data_set_of(title):
        return _DATA[data] + "; the number of bids is forecast" * (data != title)
    return CATALOGUE[title].summary if title in CATALOGUE else ""


def _about_policy(version: str) -> str:
    """The first line of its docstring. Stored results must open even if its package is gone or broken."""
    try:
        return (inspect.getdoc(registered()[version].load()) or "").partition("\n")[0].replace("`", "")
    except Exception:
        return ""


def glossary(results: Rows) -> dict[str, dict[str, str]]:
    """Under each heading, terms and their meanings. Only the classes, policies and scenarios present are listed."""
    versions = {without_settings(row.policy): row.policy_version for row in results if row.policy_version}
    parts = {
        "Terms": _TERMS,
        "Columns": _COLUMNS,
        "Classes": {f"Knows {knows}": each.description for knows, each in looks(r.knows for r in results).items()},
        "Policies": {name: _about_policy(version) for name, version in sorted(versions.items())},
        "Scenarios": {board.title: about_scenario(board.title) for board in results.boards},
    }
    return {
        heading: {term: f"{text[0].upper()}{text[1:].rstrip('.')}." for term, text in terms.items() if text}
        for heading, terms in parts.items()
        if any(terms.values())
    }
