"""Set hamshoot up in .venv, then solve and draw the figures, or run the tests.

python3 bootstrap.py
python3 bootstrap.py test [PYTEST OPTIONS]
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def python(*arguments: str) -> int:
    return subprocess.call([str(PYTHON), *arguments], cwd=ROOT)


def has_pip() -> bool:
    return (
        subprocess.run([str(PYTHON), "-m", "pip", "--version"], capture_output=True).returncode == 0
    )


def prepare() -> None:
    """Make .venv, or give it the pip that an interrupted run or another tool left out."""
    try:
        if not PYTHON.exists():
            venv.create(ROOT / ".venv", symlinks=os.name != "nt")
        if has_pip():
            return
    except OSError as error:
        sys.exit(f"{ROOT / '.venv'} cannot be used ({error}); delete it, and run this again")
    print("Adding pip to .venv", flush=True)
    subprocess.run([str(PYTHON), "-m", "ensurepip", "--default-pip"], stdout=subprocess.DEVNULL)
    if not has_pip():
        sys.exit(
            ".venv has no pip, and Python's ensurepip could not add it. Install that (on Debian and"
            " Ubuntu: apt install python3-venv), or delete .venv, and run this again"
        )


def install(*extras: str) -> int:
    prepare()
    print("Installing into .venv", flush=True)
    pip = ("-m", "pip", "install", "--quiet", "--only-binary", "heyoka", "--editable")
    if python(*pip, f".[{','.join(['fast', *extras])}]") == 0:
        return 0
    print("Trying again without heyoka, which may have no wheel for this machine", flush=True)
    return python(*pip, f".[{','.join(extras)}]" if extras else ".")


def main(arguments: list) -> int:
    if sys.hexversion < 0x030B0000:
        sys.exit(f"hamshoot needs Python 3.11 or later; this is {sys.version.split()[0]}")
    if not arguments:
        return install() or python("-m", "hamshoot", "solve") or python("-m", "hamshoot", "figures")
    if arguments[0] == "test":
        return install("test") or python("-m", "pytest", "--numprocesses", "auto", *arguments[1:])
    print(__doc__)
    return 0 if arguments[0] in ("-h", "--help") else 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
