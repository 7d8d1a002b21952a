import json

from earmark.terminal import print_json, print_table, say

HOSTILE = "[bold]x[/nope] :smile: \x1b]0;title\x07 \x9b2J \u202e \udcff"
SHOWN = r"[bold]x[/nope] :smile: \u001b]0;title\u0007 \u009b2J \u202e \udcff"


def test_a_message_is_one_line_with_no_markup_and_no_escapes(capsys):
    say(f"{HOSTILE}\nforged line")
    assert capsys.readouterr().err == f"{SHOWN} forged line\n"


def test_a_table_in_a_pipe_has_one_whole_line_a_row(capsys):
    print_table(["A", "B"], [[None, HOSTILE * 9]])
    assert capsys.readouterr().out.splitlines() == ["A  B", f"   {SHOWN * 9}"]


def test_json_has_no_raw_escapes_and_reads_back_the_same(capsys):
    print_json([HOSTILE, "日本語"])
    printed = capsys.readouterr().out
    assert json.loads(printed) == [HOSTILE, "日本語"]
    assert printed.replace("\n", "").isprintable()
