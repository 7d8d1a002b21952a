import json
import re
import shutil
import subprocess

import pytest

from earmark_core.health.concerns import Code
from tests.operations.test_metrics import ALERTS
from tests.support.skipping import skip_loudly


@pytest.fixture
def promtool():
    if not (program := shutil.which("promtool")):
        skip_loudly("THE ALERT RULES WERE NOT CHECKED: put promtool on PATH.")

    def run(*arguments):
        result = subprocess.run([program, *arguments], capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stdout + result.stderr

    return run


def test_each_kind_of_trouble_has_an_alert_and_a_row_in_the_manual():
    manual = (ALERTS.parents[1] / "docs/operations.md").read_text()

    assert set(re.findall(r'code="(\w+)"', ALERTS.read_text())) == set(Code)
    assert [code for code in Code if f"`{code}`" not in manual] == []


def test_promtool_accepts_the_rules(promtool):
    promtool("check", "rules", ALERTS)


def test_one_alert_fires_for_each_concern_with_its_severity_and_ends_with_it(promtool, tmp_path):
    def case(code, subject):
        def firing(minute, count):
            query = 'count(ALERTS{alertstate="firing", severity="critical"}) or vector(0)'
            expected = [{"labels": "{}", "value": count}]
            return {"expr": query, "eval_time": f"{minute}m", "exp_samples": expected}

        concern = f'earmark_concerns{{code="{code}", subject="{subject}", severity="critical"}}'
        return {
            "interval": "1m",
            "input_series": [
                {"series": concern, "values": "1+0x15 stale"},
                {"series": 'earmark_store_up{store="postgres"}', "values": "1+0x20"},
            ],
            "promql_expr_test": [firing(1, 0), firing(12, 1), firing(17, 0)],
        }

    cases = [case(code, "it") for code in Code] + [case("stalled", "outbox:kickoff-jobs")]
    (file := tmp_path / "cases.yml").write_text(
        json.dumps({"rule_files": [str(ALERTS)], "tests": cases})
    )

    promtool("test", "rules", file)
