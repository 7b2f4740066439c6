"""What a user installs holds everything that the checkout has."""

import shutil
import subprocess
import sys
import zipfile

import pytest

from support.data import PROJECT

SHIPPED = ("domain", "application", "infrastructure", "scripts")


@pytest.fixture
def wheel(tmp_path):
    """Built from a copy, so that no stale build folder can stand in for a missing file."""
    source = tmp_path / "source"
    for folder in SHIPPED:
        shutil.copytree(PROJECT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("__init__.py", "__main__.py", "py.typed", "pyproject.toml", "README.md"):
        shutil.copy(PROJECT / name, source)
    wanted = {f"indexledger/{p.relative_to(source)}" for p in source.rglob("*") if p.is_file()}
    build = "import sys; from setuptools import build_meta; build_meta.build_wheel(sys.argv[1])"
    subprocess.run([sys.executable, "-c", build, tmp_path], cwd=source, capture_output=True, check=True)
    return next(tmp_path.glob("*.whl")), wanted - {"indexledger/pyproject.toml", "indexledger/README.md"}


def test_the_wheel_holds_every_module_rulebook_and_template_under_one_name(wheel):
    path, wanted = wheel
    with zipfile.ZipFile(path) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted
