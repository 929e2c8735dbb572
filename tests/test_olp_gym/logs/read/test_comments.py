import pytest

from olp_gym.logs.read.header import leading_comments


@pytest.mark.parametrize(("first", "count"), [(["#exported", "today"], 1), (["#1001", "5", "", "rush"], 0)])
def test_a_row_of_words_is_a_comment_and_one_with_an_id_is_a_bid(first, count):
    assert leading_comments([first, ["price", "seats"]]) == count
