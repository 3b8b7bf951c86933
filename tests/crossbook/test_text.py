import pytest

from crossbook.text import printable, spreadsheet_text


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1", "@a", "\t=1", "'a", "007", "1e5", "1" * 16, "1-2", "MAR1", "true"]
)
def test_what_a_spreadsheet_would_change_is_marked_as_text(text):
    assert spreadsheet_text(text) == "'" + text


@pytest.mark.parametrize("text", ["137", "0", "ORD-1", "000001.SZ", "mark", "订单"])
def test_the_rest_is_left_alone(text):
    assert spreadsheet_text(text) == text


def test_text_cannot_start_a_log_line_or_steer_a_terminal():
    assert printable("a\n\x1b[2J订") == "a\\n\\x1b[2J订"
