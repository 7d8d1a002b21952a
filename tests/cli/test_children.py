import json
import signal
import subprocess
import sys

import pytest

from earmark.stack import processes as crew_module
from earmark.stack.child import Child
from earmark.stack.leftovers import end_leftovers
from earmark.stack.processes import Processes
from earmark_core.errors import EarmarkError
from tests.support.processes import eventually

WAIT_FOR_EVER = "import signal; signal.pause()"


class Script(Child):
    def __init__(self, data_dir, code):
        super().__init__("script", data_dir)
        self.code = code

    def launch(self):
        self._spawn([sys.executable, "-c", self.code])

    def is_ready(self):
        return self.code == WAIT_FOR_EVER


def rewrite_note(folder, who):
    """Makes the noted process one that had this pid before the present one."""
    [note] = folder.glob("run/*.pid")
    facts = json.loads(note.read_text())
    facts[who]["started"] = "earlier"
    note.write_text(json.dumps(facts))


def test_a_child_whose_parent_is_gone_is_ended(tmp_path):
    with Script(tmp_path, WAIT_FOR_EVER) as child:
        rewrite_note(tmp_path, "parent")
        end_leftovers(tmp_path)
        assert child.pid is None


def test_a_stranger_that_has_a_noted_pid_is_left_alone(tmp_path):
    with Script(tmp_path, WAIT_FOR_EVER) as stranger:
        rewrite_note(tmp_path, "parent")
        rewrite_note(tmp_path, "child")
        end_leftovers(tmp_path)
        assert stranger.pid
        assert not list(tmp_path.glob("run/*.pid"))


def test_a_child_that_does_not_start_is_named_with_its_last_words(tmp_path):
    with pytest.raises(EarmarkError, match=r"script did not start: no key \(see .*script.log\)"):
        Script(tmp_path, "raise SystemExit('no key')").start()


def test_a_child_that_keeps_dying_fails_the_crew(tmp_path, monkeypatch):
    monkeypatch.setattr(crew_module, "PAUSE_SECONDS", 0)
    processes = Processes()
    processes.launch(child := Script(tmp_path, "raise SystemExit('broken')"))
    with pytest.raises(EarmarkError, match="script keeps stopping: broken"):
        eventually(processes.restart_stopped)
    assert child.log.read_text().count("broken") == 1 + crew_module.MOST_RESTARTS


def test_ctrl_c_at_the_moment_of_its_birth_does_not_orphan_a_child(folder, monkeypatch):
    born, popen = [], subprocess.Popen

    def interrupted(*arguments, **options):
        born.append(popen(*arguments, **options))
        signal.raise_signal(signal.SIGINT)
        return born[0]

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(subprocess, "Popen", interrupted)
        Script(folder, WAIT_FOR_EVER).launch()
    end_leftovers(folder)

    assert born[0].wait(10) == -signal.SIGTERM
