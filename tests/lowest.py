"""Prints the lowest version that pyproject.toml allows of each package that the product can use."""

import tomllib
from pathlib import Path

TOOLS = "dev", "bench", "docs"


def pins():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [own for name, own in project["optional-dependencies"].items() if name not in TOOLS]
    requirements = {line for lines in (project["dependencies"], *extras) for line in lines}
    assert all(">=" in line for line in requirements), "each requirement needs a lowest version"
    return sorted(line.replace(">=", "==") for line in requirements)


if __name__ == "__main__":
    print(*pins())
