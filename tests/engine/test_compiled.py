import subprocess
import sys

import pytest

CALLEE = "from hypobeam.compiled import kernel\nSCALE = {}\n@kernel\ndef callee(x):\n    return x + {}\n"
CALLER = """
from hypobeam.compiled import kernel
from hypobeam_callee import SCALE, callee
@kernel
def caller(x):
    return SCALE * callee(x)
"""
ASK = "from hypobeam_caller import caller; print(caller(1), sum(caller.stats.cache_hits.values()))"


@pytest.mark.parametrize(("scale", "addend", "answer"), [(2, 1, "4 1"), (2, 10, "22 0"), (30, 1, "60 0")])
def test_a_cached_kernel_is_reused_until_a_callee_or_constant_in_another_file_changes(tmp_path, scale, addend, answer):
    def ask(*values):
        (tmp_path / "hypobeam_callee.py").write_text(CALLEE.format(*values))
        return subprocess.check_output([sys.executable, "-B", "-c", ASK], cwd=tmp_path, text=True).strip()

    (tmp_path / "hypobeam_caller.py").write_text(CALLER)
    assert ask(2, 1) == "4 0"
    assert ask(scale, addend) == answer
