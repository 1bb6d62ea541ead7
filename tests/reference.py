"""Values computed without hamshoot: at 50 digits or more, or from closed forms."""

import json
from pathlib import Path

DATA = Path(__file__).parent / "data"
EXAMPLES = Path(__file__).parent.parent / "examples"
SWIMMER = json.loads((DATA / "swimmer.json").read_text())
CASH = json.loads((DATA / "cash.json").read_text())["problems"]
