"""Prints constraints for pip: the lowest version of each dependency that pyproject.toml declares.

What those depend on in turn may be no newer than in constraints.txt, so a new release changes nothing.
"""

import re
import sys
import tomllib
from pathlib import Path

root = Path(__file__).resolve().parents[1]
project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["postgres"] + extras["cluster"]:
    if not (lowest := re.match(r"([\w.-]+)(?:\[.*\])?>=([^,]+)", requirement)):
        sys.exit(f"{requirement} needs a lower bound")
    print(f"{lowest[1]}=={lowest[2]}")
print((root / "constraints.txt").read_text(encoding="utf-8").replace("==", "<="), end="")
