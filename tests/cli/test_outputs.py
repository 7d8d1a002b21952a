import os
import shutil
from pathlib import Path

import pytest

from earmark.batch.outputs import name_outputs
from earmark.batch.sources import find_sources
from earmark.sample import SAMPLE_PATH
from earmark.whole_files import write_whole


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def create(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("not audio")
    return list(names)


def outputs_of(arguments, folder=None):
    named = name_outputs(find_sources(arguments), folder and Path(folder), ".txt")
    return [str(path) for path in named.values()]


def test_a_folder_gives_its_recordings_and_nothing_else():
    create("in/a.mp3", "in/deep/b.M4A", "in/notes.txt", "in/cover.jpg", "in/._a.mp3", "in/.x/c.mp3")
    shutil.copy(SAMPLE_PATH, "in/no-suffix")
    Path("in/loop").symlink_to("..")
    assert outputs_of(["in"], "out") == ["out/a.txt", "out/deep/b.txt", "out/no-suffix.txt"]


def test_a_recording_named_twice_is_transcribed_once():
    create("in/a.mp3")
    assert outputs_of(["in", "in/a.mp3", "./in/../in/a.mp3"]) == ["in/a.txt"]


def test_namesakes_keep_their_suffix_even_when_only_one_is_asked_for():
    create("a.mp3", "a.wav", "b.mp3", "b.txt")
    assert outputs_of(["a.mp3", "a.wav"]) == ["a.mp3.txt", "a.wav.txt"]
    assert outputs_of(["a.wav", "b.mp3"]) == ["a.wav.txt", "b.txt"]


def test_no_two_recordings_share_an_output_whatever_their_order():
    arguments = create("x/a.mp3", "y/a.mp3", "z/A.MP3", "z/a.mp3.wav")
    arguments += ["http://localhost/a.mp3?id=1", "http://localhost/a.mp3?id=2"]
    outputs = outputs_of(arguments, "out")
    assert len({output.casefold() for output in outputs}) == len(arguments)
    assert outputs_of(arguments[::-1], "out") == outputs[::-1]


def test_an_output_never_replaces_a_recording():
    assert "a.txt" not in outputs_of(create("a.mp3", "a.txt"))


@pytest.mark.parametrize("argument", ["http://localhost/..%2f..%2f%1b%00", "http://localhost"])
def test_a_url_names_a_plain_file_in_the_folder(argument):
    [output] = outputs_of([argument], "out")
    assert Path(output).parent == Path("out")
    assert output.isprintable()


def test_the_longest_name_still_gets_an_output():
    [output] = outputs_of(create("я" * 126 + ".au"))
    write_whole(Path(output), "words")
    assert Path(output).read_text() == "words"


def test_a_failed_write_leaves_the_earlier_file_and_no_other(monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_whole(Path("a.txt"), "earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"a\.txt"):
        write_whole(Path("a.txt"), "later")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"a.txt": "earlier"}
