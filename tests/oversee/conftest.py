import shutil
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization as ssh
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


@pytest.fixture
def new_key(tmp_path):
    """Makes NAME and NAME.pub, and returns the first."""

    def make(name):
        key, path = Ed25519PrivateKey.generate(), tmp_path / name
        path.write_bytes(key.private_bytes(ssh.Encoding.PEM, ssh.PrivateFormat.OpenSSH, ssh.NoEncryption()))
        public = key.public_key().public_bytes(ssh.Encoding.OpenSSH, ssh.PublicFormat.OpenSSH)
        path.with_suffix(".pub").write_bytes(public)
        return path

    return make


@pytest.fixture
def keys(desk, new_key):
    """Every member has registered a key."""
    made = {member: new_key(member) for member in ("chair", "risk", "legal")}
    for member, key in made.items():
        desk.as_(member, key).committee.register_key(key.with_suffix(".pub"))
    return made


@pytest.fixture
def ssh_keygen(tmp_path):
    if shutil.which("ssh-keygen") is None:
        pytest.skip("ssh-keygen is not installed")

    def run(*arguments):
        command = ["ssh-keygen", *map(str, arguments)]
        return subprocess.run(
            command, cwd=tmp_path, check=True, capture_output=True, text=True, input=""
        ).stdout

    return run
