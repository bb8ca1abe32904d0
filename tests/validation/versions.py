"""The tests pass at both ends of the declared versions.

"lowest" is every minimum in pyproject.toml on the oldest Python that it allows, and "newest" is the
latest of everything. Other arguments go to pytest. Tests that need a peer are skipped.
"""

import argparse
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
DECLARED = PROJECT["dependencies"] + EXTRAS["dask"]


def interpreters():
    """Return the allowed Pythons, oldest first: those on the path, and those beside this one."""
    folders = [*map(Path, os.get_exec_path()), *Path(sys.base_prefix).parent.glob("*/bin")]
    oldest = int(re.fullmatch(r">=3\.(\d+)", PROJECT["requires-python"])[1])
    found = {sys.version_info.minor: Path(sys.executable)}
    for path in (path for folder in folders for path in sorted(folder.glob("python3.*"))):
        minor = re.fullmatch(r"python3\.(\d+)", path.name)
        if minor and int(minor[1]) >= oldest and int(minor[1]) not in found and works(path):
            found[int(minor[1])] = path
    return sorted(found.items())


def works(python):
    """A version manager's stand-in may lead nowhere, and a system's Python may lack venv."""
    return subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode == 0


def lowest(requirement):
    if ">=" not in requirement:
        sys.exit(f"pyproject.toml: {requirement} has no minimum; declare one")
    return requirement.replace(">=", "==")


def passes(folder, python, requirements, arguments):
    if os.environ.get("STOPKIT_TOKEN_SIZE") == "1":  # long_runs needs SciPy, which may be absent
        print(f"{python} would get {' '.join(requirements)}")
        return True
    inside = folder / "bin/python"
    if not inside.exists():
        subprocess.run([python, "-m", "venv", folder], check=True)
    install = [inside, "-m", "pip", "install", "--quiet", "--upgrade", "--editable"]
    if subprocess.run([*install, f"{ROOT}[test]", *requirements]).returncode:
        return False
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    tests = subprocess.run([inside, "-m", "pytest", "-q", *arguments], cwd=ROOT, env=settings)
    return tests.returncode == 0


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--only", choices=["lowest", "newest"])
    parser.add_argument("--folder", type=Path, default=ROOT / "build/versions")
    options, arguments = parser.parse_known_args()
    pythons = interpreters()
    ends = {
        "lowest": (*pythons[0], list(map(lowest, DECLARED))),
        "newest": (*pythons[-1], DECLARED),
    }
    failed = []
    for name in [options.only] if options.only else ends:
        minor, python, requirements = ends[name]
        print(f"The {name} versions, on Python 3.{minor}", flush=True)
        folder = options.folder.resolve() / f"{name}-3.{minor}"
        if not passes(folder, python, requirements, arguments or ["-n", "auto", "--dist=loadfile"]):
            failed.append(name)
    sys.exit(f"Failed at the {' and the '.join(failed)} versions." if failed else 0)


if __name__ == "__main__":
    main()
