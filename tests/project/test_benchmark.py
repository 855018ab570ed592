"""The benchmark's shortest sections run to their end. Their times are not judged."""

import sys

import pytest

from support import BUILD, ROOT, run_command

pytestmark = pytest.mark.native("the benchmark runs on this machine alone")


@pytest.mark.parametrize("section, target", [("trace", "TRACE"), ("startup", "Start and exit")])
def test_a_section_reaches_its_verdict(section, target):
    result = run_command([sys.executable, ROOT / "scripts" / "bench", "--no-build", "-r", "2", section],
                         {"CK_TEST_BUILD": BUILD}, timeout=300)
    assert result.status == 0, result.stderr
    assert result.stdout.partition("### Targets")[2].count(f"\n| {target}: ") == 1
