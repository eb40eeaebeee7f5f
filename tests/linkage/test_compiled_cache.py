import shutil
import subprocess
import sys
from pathlib import Path

import linkage

HELPER = "from linkage.compiled import helper\n\n@helper\ndef number():\n    return {}\n"
CALLER = """
from linkage.compiled import compiled
from linkage.inner import number

@compiled
def outer():
    return number()
"""


def test_machine_code_is_reused_until_a_helper_in_another_file_changes(tmp_path):
    package = tmp_path / "linkage"
    package.mkdir()
    for name in ("__init__.py", "compiled.py"):
        shutil.copy(Path(linkage.__file__).with_name(name), package)
    (package / "outer.py").write_text(CALLER)

    def call(number):
        (package / "inner.py").write_text(HELPER.format(number))
        code = "from linkage.outer import outer as f; print(f(), len(f.stats.cache_hits))"
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, text=True
        ).split()

    assert [call(1), call(1), call(22)] == [["1", "0"], ["1", "1"], ["22", "0"]]
