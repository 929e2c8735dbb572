import io
import pickle

import pandas as pd
import pytest

import olp_gym
from olp_gym import OLPError, load_scenario

FRAME = pd.DataFrame([[5.5, 4], [9, 1], [7, 2]])
FRAME.to_excel(WORKBOOK := io.BytesIO(), header=False, index=False)
TABLE = "price,cpu\n5.5,4\n9,1\n7,2\n"
BARS = "| price | cpu |\n|:--|--:|\n| 5.5 | 4 |\n| 9 | 1 |\n| 7 | 2 |\n"


@pytest.fixture
def load(tmp_path):
    def load(content, name="log.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(tmp_path / name, **{"capacity": 4} | options)

    return load


def numbers(scenario):
    instance = scenario.sample(0)
    return [[bid, *demand] for bid, demand in zip(instance.bids, instance.demand, strict=True)]


@pytest.mark.parametrize(
    ("content", "first_row"),
    [
        ("5.5,4\n9,1\n7,2\n", 1),
        ("\n5,5;4\n9,0;1\n7,0;2", 2),
        ("sep=;\n5,5;4\n9;1\n7;2", 2),
        ("5.5\t4\n9\t1\n7\t2\n", 1),
        ("5.5   4\n  9   1 \n  7   2\n", 1),
        ("[[5.5, 4], [9, 1], [7, 2]]", 1),
        (WORKBOOK.getvalue(), 1),
        (FRAME.rename(columns=str).to_parquet(), 1),
        (TABLE.upper(), 2),
        ("# price,cpu\n# 3 jobs; 2 columns\n#\n\n5.5,4\n9,1\n7,2\n", 5),
        ("% 3 2\n5.5 4\n9 1\n7 2\n", 2),
        ("  price   cpu \n------- -----\n    5.5     4 \n      9     1 \n      7     2 \n", 3),
    ],
    ids=lambda value: "",
)
def test_names_are_the_header_and_no_row_is_lost(load, content, first_row):
    scenario = load(content, names="price, cpu")
    assert numbers(scenario) == FRAME.values.tolist()
    assert (scenario.resources, scenario.log.rows[0]) == (["cpu"], first_row)


def test_an_id_that_starts_like_a_comment_is_a_row(load):
    assert numbers(load("#1001,5.5,4\n#1002,9,1\n#1003,7,2\n", names="id,price,cpu")) == FRAME.values.tolist()


def test_names_of_a_dataframe_and_in_stored_results(load, tmp_path):
    assert numbers(load_scenario(FRAME, names=["price", "cpu"], capacity=1)) == FRAME.values.tolist()
    (tmp_path / "log").write_text("5.5,4\n9,1\n7,2\n")
    results = olp_gym.evaluate("greedy", f"{tmp_path}/log:names=[price,cpu],capacity=5", out=tmp_path / "out")
    assert results[0].revenue == [14.5]
    assert "the columns are named by --names: price, cpu" in (tmp_path / "out" / "index.html").read_text()
    assert olp_gym.verify(tmp_path / "out")[0].problem is None


@pytest.mark.parametrize(
    ("content", "names", "cause"),
    [
        ("5,4\n9,1\n", "price,cpu,mem", "has 2 columns, and --names gives 3"),
        ("5,4,1\n9,1,1\n", "price,cpu", "has 3 columns, and --names gives 2"),
        ("5,5;4\n9,5;1\n", "price,cpu,mem", "has 2 columns"),
        ("5,4\n9,1\n7\n", "price,cpu", "row 3, column 'cpu': the row is cut short"),
        ("offer,cores\n5,4\n", "price,cpu", r"has a header in row 1 \(offer, cores\): leave out --names"),
        ('{"a": 5, "b": 4}', "price,cpu", "--names is for rows that are lists"),
        ("5,4\n", 3, "a name for each column"),
    ],
)
def test_names_that_do_not_fit(load, content, names, cause):
    with pytest.raises(OLPError, match=cause):
        load(content, names=names)


@pytest.mark.parametrize("name", ["log.csv", "log"])
@pytest.mark.parametrize("options", [{}, {"bid_column": "price"}, {"bid_value": 1}, {"start": "a", "end": "b"}])
@pytest.mark.parametrize(
    "content",
    [
        "5.5,4\n9,1\n7,2\n",
        "5 4 1\n9 1 1\n7 2 1\n",
        "# jobs\n5 4 1\n9 1 1\n7 2 1\n",
        "NA,3.5,2\n4,2.5,1\n5,1.0,4\n",
        "j1,2026-03-01,4.00,,16\nj2,2026-03-01,1.50,2,\n3j,2026-03-02,9.00,4,8\n",
        "2026-03-01 10:00,2026-03-01 11:00\n2026-03-02 10:00,2026-03-02 11:00\n",
        "[[5.5, 4], [9, 1]]",
        WORKBOOK.getvalue(),
    ],
    ids=range(8),
)
def test_a_file_with_no_header_is_told_so(load, content, options, name):
    with pytest.raises(OLPError, match=r"ha(s|ve) no header[.:].*--names"):
        load(content, name, **options)


@pytest.mark.parametrize("above", ["", "\n", "```\n", "# Exported\n", "Jobs, March\n"])
@pytest.mark.parametrize("table", ["job|cpu|mem\na|1.5|2\nb|2.5|4\n", "job;cpu;mem\na;1,5;2,0\nb;2,5;4,0\n"])
def test_the_separator_of_a_log_with_no_price(load, above, table):
    assert numbers(load(above + table, bid_value=1)) == [[1, 1.5, 2], [1, 2.5, 4]]


def test_a_row_with_words_of_an_expression_is_no_header(load):
    log = "country,note,cpu\nIN,NULL,4\nFR,new,1\n"
    assert numbers(load(log, bid_value=1, where="country IN ('IN') OR country IS NULL")) == [[1, 4]]


def test_a_header_of_dates_is_one(load):
    assert load("who,2026-08-01,2026-08-02\na,1,0\nb,1,1\n", bid_value=1).sample(0).demand.tolist() == [[1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("% jobs, priced\n@relation jobs\n@attribute price real\n@attribute a {x,y}\n@data\n5,x\n6,y\n", "ARFF"),
        ("Maximize\n obj: 3 x + 2 y\nSubject To\n c1: x + y <= 4\nEnd\n", "a linear program"),
        ("CREATE TABLE jobs (price, cpu);\nINSERT INTO jobs VALUES (5, 4);\n", "is SQL"),
        ("jobs:\n  - price: 5\n    cpu: 4\n  - price: 9\n    cpu: 1\n", "YAML"),
        ("[[jobs]]\nprice = 5\ncpu = 4\n", "TOML"),
        ("[{'price': 5, 'cpu': 4},\n {'price': 9, 'cpu': 1}]", "Python's notation"),
        ("  JobID  price  NCPUS\n------- ------ ------\n    101      5      4\n    102      9      1\n", "spaces"),
        ("Dear reader, hello, again\nthis is\nno table\nat all, you see\n", "is no table under one header"),
        ("price,cpu\n1,5,4\n2,9,1\n", "row 1 has 2 cells, and most rows below it have another number, such as 3"),
        (TABLE + "(3 rows)\n", "row 5: it has 1 cell,.*'.3 rows.' starts a note"),
        (f"```\n{TABLE}```\n```\n{TABLE}```\n", "several fenced blocks"),
        ('<jobs>\n<job price="5" cpu="4"/>\n</jobs>\n', "a web page or XML"),
        ("┌───────┬─────┐\n│ price │ cpu │\n│     5 │   4 │\n└───────┴─────┘\n", "drawn with lines"),
        ("param n := 2;\nparam: price cpu :=\n1 5 4\n2 9 1;\n", "a modelling language"),
        (pickle.dumps(FRAME), "a pickle"),
        (b"ORC\n\0\0", "an ORC file"),
    ],
    ids=lambda value: "",
)
@pytest.mark.parametrize("options", [{}, {"bid_value": 1}])
def test_what_is_no_table_is_never_cut_short(load, content, cause, options):
    with pytest.raises(OLPError, match=cause) as caught:
        load(content, **options)
    assert "cut short" not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "first_row"),
    [
        (f"```csv\n{TABLE}```", 3),
        (f"Here is the price, and the cpu:\n\n```\n{TABLE}```\nAnything else, 1?\n", 5),
        (f"~~~\n{TABLE}", 3),
        (f"{TABLE}```\n", 2),
        (BARS, 3),
        (f"# Jobs\n\nThree, in all:\n\n{BARS}\nThat is all.\n", 7),
        (" price | cpu \n-------+-----\n   5.5 |   4\n     9 |   1\n     7 |   2\n(3 rows)\n", 3),
        (f'Here is the 3" pipe:\n```csv title="jobs.csv"\n{TABLE}```\n', 4),
        (f"```\n{BARS}```\n", 4),
        ('```json\n[{"price": 5.5, "cpu": 4}, {"price": 9, "cpu": 1}, {"price": 7, "cpu": 2}]\n```\n', 1),
        ('price,cpu,note\n5.5,4,"run\n```\nls\n```\n"\n9,1,\n7,2,\n', 2),
    ],
    ids=lambda value: "",
)
def test_a_table_in_markdown_is_read(load, content, first_row):
    scenario = load(content)
    assert (numbers(scenario), scenario.log.rows[0]) == (FRAME.values.tolist(), first_row)
    assert any("Markdown fence" in note for note in scenario.notes) == content.startswith("Here")
