import os
import subprocess
import sys
from pathlib import Path

PROGRAM = """
import sys
sys.modules["psutil"] = None
from hamiltonian import Swimmer
from shooting import scan
print(scan(Swimmer(), alpha=[1e-3, 1e-2], jobs=2).status.values)
"""


def test_a_scan_ends_quietly_with_neither_psutil_nor_pgrep(tmp_path):
    result = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"PATH": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=60,
        check=True,
    )
    assert (result.stdout.strip(), result.stderr) == ("['ok' 'ok']", "")
