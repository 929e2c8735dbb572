import json

import numpy as np
import pandas as pd
import pytest

import agents
import olp_gym
from agents.training.checkpoint import Checkpoint
from agents.training.run import plan_run
from agents.training.source import source_of

rng = np.random.default_rng(0)
LOG = pd.DataFrame(
    {"bid": rng.uniform(1, 9, 200).round(3), "cpu": rng.integers(1, 4, 200), "mem": rng.integers(0, 5, 200)}
)
RELEASED_DIGEST = "d1083c3e27223713"  # what release 0.1.0 wrote in a card for the transport log below


@pytest.mark.parametrize("order", ["given", "shuffle"])
def test_training_and_validation_never_see_the_later_rows(order):
    source = source_of(LOG, capacity=50, order=order)
    draws = [source.draw(rng) for _ in range(300)] + [source.validation[0].sample(seed) for seed in range(20)]
    assert set(np.concatenate([draw.bids for draw in draws])) == set(LOG.bid[:160])


@pytest.mark.parametrize("algorithm", ["pricenet", "ppo"])
def test_scoring_on_trained_rows_is_flagged(tmp_path, caplog, algorithm):
    LOG.to_csv(tmp_path / "log.csv")
    agent = agents.train(algorithm, tmp_path / "log.csv", capacity="30%", out=tmp_path / "agent", steps=320)
    assert "--rows 160:200" in caplog.text
    assert (
        "--scenario log.csv --capacity 30% --holdout 0.2" in json.loads((agent / "agent.json").read_text())["command"]
    )

    def scored(frame, **options):
        return olp_gym.evaluate(agent, frame, 1, capacity=20, **options)[0]

    held_out = scored(LOG, rows="80%:")
    assert (held_out.warning, held_out.knows, scored(LOG[160:]).warning) == (None, "distribution", None)
    assert "trained on" not in caplog.text
    assert all(row.warning for row in (scored(LOG), scored(LOG, rows="159:", order="shuffle"), scored(LOG[100:])))
    assert "rows that it trained on" in caplog.text
    assert scored(LOG[100:]).knows == "distribution"


def test_costs_identify_a_transport_log_and_a_card_without_them_still_knows_it(tmp_path):
    orders = LOG[["bid", "cpu"]].assign(**{"cost:cpu:north": 0.5, "cost:cpu:south": 0.7})
    dearer = orders.assign(**{"cost:cpu:south": 0.9})
    agent = agents.train("pricenet", orders, capacity="30%", out=tmp_path, steps=320)

    def scored(frame, **options):
        row = olp_gym.evaluate(agent, frame, 1, capacity=20, **options)[0]
        return row.knows, bool(row.warning)

    assert (scored(orders), scored(dearer)) == (("distribution", True), ("distribution", True))
    card = json.loads((agent / "agent.json").read_text())
    card["scenarios"][0]["key"] = card["scenarios"][0]["rows"]["digest"] = RELEASED_DIGEST
    (agent / "agent.json").write_text(json.dumps(card))
    assert scored(orders, rows="159:") == ("distribution", True)
    assert scored(orders, rows="160:") == ("distribution", False)


def test_a_checkpoint_that_names_a_transport_log_without_its_costs_resumes(tmp_path):
    log = pd.DataFrame({"bid": LOG.bid, "wood": LOG.cpu, "cost:wood:a": LOG.mem / 9, "cost:wood:b": 0.2})
    run = plan_run("pricenet", log, 0, 320, None, None, {"capacity": 40})
    assert run.source.key_without_costs != run.source.key
    Checkpoint(run.identity | {"scenario": run.source.key_without_costs}).save(tmp_path)
    assert (agents.train("pricenet", log, capacity=40, out=tmp_path, steps=320, resume=True) / "agent.json").exists()
