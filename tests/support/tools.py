"""Programs of the system that some tests need. `.ci/run` installs them."""

import os
import shutil

import pytest


def tool(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found
