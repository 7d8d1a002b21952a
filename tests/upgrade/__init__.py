import pytest

# So that a failed assertion in these shows its values too.
pytest.register_assert_rewrite("tests.upgrade.checks", "tests.upgrade.job")
