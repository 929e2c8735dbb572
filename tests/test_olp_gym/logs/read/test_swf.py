import pytest

import olp_gym
from olp_gym import OLPError, load_scenario
from support import DATA, needs_data

HEAD = "; Version: 2.2\n; MaxProcs: 8\n"


def job(number, submit, run_time, processors, requested=-1, status=1):
    return f" {number} {submit}\t-1 {run_time} {processors} -1 -1 {requested} 7200 -1 {status} 1 1 -1 -1 -1 -1 -1\n"


JOBS = job(1, 0, 3600, 8) + job(2, 60, 1800, 4)


@pytest.fixture
def write(tmp_path):
    def write(text, name="jobs"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("options", "revenue"),
    [
        ({}, 8),
        ({"capacity": 12}, 10),
        ({"capacity": "processors=4"}, 2),
        ({"capacity": "100%", "bid_value": 1}, 2),
        ({"capacity": "requested_time=14400"}, 10),
        ({"compute": "price = 3 * processors"}, 24),
        ({"where": "processors < 8"}, 2),
        ({"resource_column": "user_id", "capacity": "1=4"}, 2),
    ],
)
def test_a_job_is_worth_its_processor_hours_and_the_machine_is_the_capacity(write, tmp_path, options, revenue):
    results = olp_gym.evaluate("greedy", write(HEAD + JOBS), integral=True, out=tmp_path / "out", **options)
    assert results[0].revenue == [revenue]
    assert olp_gym.verify(tmp_path / "out")[0].problem is None


def test_another_length_is_in_seconds_too(write):
    assert load_scenario(write(HEAD + JOBS), length="requested_time").sample(0).demand.tolist() == [[8, 8, 0], [4] * 3]


def test_jobs_that_did_not_run_are_left_out_and_counted(write):
    others = job(3, 70, 0, 1) + job(4, 80, -1, -1) + job(5, 90, 60, -1) + job(6, -1, 60, 1)
    swapped = job(7, 100, 7200, -1, requested=3) + job(7, 100, 3600, 3, status=2) + job(7, -1, 3600, 3, status=3)
    scenario = load_scenario(write(HEAD + others + "\n; a remark\n" + JOBS + swapped))
    assert (scenario.sample(0).bids.tolist(), scenario.log.rows.tolist()) == ([8, 2, 6], [9, 10, 11])
    assert [note.removeprefix("left out: ") for note in scenario.notes if note.startswith("left out")] == [
        "partial runs of a job that has a line of its own: 2, the first in row 12",
        "jobs with no run time: 2, the first in row 3",
        "jobs with no processors: 1, the first in row 5",
        "jobs with no submit time: 1, the first in row 6",
    ]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (JOBS, {}, "no line '; MaxProcs: N'.*--capacity"),
        (HEAD + JOBS[:-10], {}, "row 4: a job has 18 numbers, and this line has 15"),
        (HEAD + JOBS + job(3, 70, "nan", 1), {}, "row 5: its run_time is 'nan'"),
        (HEAD, {}, "has no job"),
        (HEAD + JOBS, {"resources": "memory"}, "other resources need a --capacity"),
        (HEAD + JOBS, {"names": "a,b"}, "leave out --names"),
        (HEAD + JOBS, {"resource_column": "queue"}, "--resource-column needs a --capacity"),
    ],
    ids=lambda value: "",
)
def test_what_is_wrong_is_named(write, text, options, cause):
    with pytest.raises(OLPError, match=cause):
        load_scenario(write(text, "jobs.swf"), **options)


@needs_data
def test_the_nasa_log_as_it_is_downloaded():
    log = DATA / "logs" / "NASA-iPSC-1993-3.1-cln.swf.gz"
    (greedy,) = olp_gym.evaluate("greedy", log, period="1d", history=7, integral=True)
    totals = len(greedy.revenue), sum(greedy.revenue), sum(greedy.optimum)
    assert totals == pytest.approx((81, 61_524.74, 95_993.85), abs=0.005)
