"""The package as users install it, away from the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_demo_runs_once_installed(way, tmp_path):
    def run(*command, **options):
        line = [sys.executable, *map(str, command)]
        return subprocess.check_output(line, cwd=tmp_path, text=True, **options)

    source = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        run("-m", "build", "--outdir", "dist", ROOT)
        (source,) = (tmp_path / "dist").glob("*.whl")
    # The dependencies are those of this environment; the package comes first on the path.
    run("-m", "pip", "install", "--no-deps", "--target", "site", source)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    code = "import estimation as a, linkage as b, undercount as c; print(a, b, c)"
    assert run("-c", code, env=environment).count(str(tmp_path / "site")) == 3
    assert "Total:" in run("site/bin/undercount", "demo", "--out", "demo", env=environment)
    assert json.loads((tmp_path / "demo/summary.json").read_text())["estimate"]["total"] > 0
