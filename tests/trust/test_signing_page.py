import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, program
from tests.trust.tools import tool


@pytest.mark.slow
def test_the_manuals_commands_run_from_top_to_bottom(authority, monkeypatch):
    for name in ("ssh-keygen", "cat"):
        program(name)
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy(authority.roots, "root.pem")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    script = "".join(re.findall(r"```console\n(.*?)```", (ROOT / "docs" / "signing.md").read_text("utf-8"), re.DOTALL))
    script = re.sub(r"--authority \S+", f"--authority {authority.url}", script)
    said = " ".join(tool("bash", "-ec", script).decode().split())
    for proof in ("before any value was entered", 'Good "trialctl" signature for qa@example.org', "Verification: OK"):
        assert proof in said
