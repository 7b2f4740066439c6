import shutil
import subprocess

import pytest

import indexledger
from support import folders


@pytest.fixture(scope="session")
def _started(tmp_path_factory):
    path = tmp_path_factory.mktemp("distribute") / "ledger.db"
    with indexledger.open(path, actor="operator") as opened:
        folders.start(opened)
    return path


@pytest.fixture
def store(_started, tmp_path):
    return str(shutil.copy(_started, tmp_path / "ledger.db"))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    """Two private keys, each with its .pub beside it."""
    if shutil.which("ssh-keygen") is None:
        pytest.skip("ssh-keygen is not installed")
    paths = [tmp_path_factory.mktemp("key") / "key" for _ in range(2)]
    for path in paths:
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", path], check=True)
    return paths


@pytest.fixture
def signing(store, keys):
    with indexledger.open(store, actor="operator", key=keys[0]) as opened:
        yield opened
