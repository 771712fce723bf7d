"""Runs Knotwork on a model that a study has written."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
KNOTWORK = os.environ.get("KNOTWORK", str(ROOT / "target" / "release" / "knotwork"))


def knotwork(folder: Path, model: str, command: str) -> Any:
    """What it prints as JSON. A fit with no solution is a result like any other."""
    (folder / "model.ron").write_text(model)
    verb, *options = command.split()
    ran = subprocess.run([KNOTWORK, verb, "model.ron", *options], cwd=folder, capture_output=True, check=False)
    if ran.returncode not in (0, 1):
        raise RuntimeError(ran.stderr.decode())
    return json.loads(ran.stdout or "null")
