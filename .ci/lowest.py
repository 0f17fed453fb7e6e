"""Print constraints for pip that hold each dependency to the oldest series that we allow."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
used = re.findall(r"[\w-]+", extras["all"][0].partition("[")[2])
requirements = [*project["dependencies"], *(each for name in used for each in extras[name])]
for requirement in sorted({each for each in requirements if not each.startswith(project["name"])}):
    name, version = re.fullmatch(r"([\w-]+)(?:\[.*\])?>=(.+)", requirement).groups()
    print(f"{name}=={version if '.' in version else version + '.0'}.*")
