import json
import shutil
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization as ssh
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from indexledger.infrastructure.api.arguments import names_of
from indexledger.infrastructure.store.mapping import GENESIS, Row

from .desk import MEMBERS, Desk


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


@pytest.fixture
def rewritten(alone, tmp_path):
    """A copy of the log with some events edited and the whole hash chain made again."""
    copy = Desk(str(tmp_path / "rewritten.db"))

    def rewrite(topic, edit):
        alone.operator.export_log(file := tmp_path / "log.jsonl")
        header, *events = map(json.loads, file.read_text().splitlines())
        header["hash"] = GENESIS
        for event in events:
            if event["topic"] in names_of(topic):
                edit(event, state := json.loads(event["state"]))
                event["state"] = json.dumps(state)
            row = Row(**event | {"state": event["state"].encode()})
            header["hash"] = event["hash"] = row.hash_after(header["hash"])
        file.write_text("".join(json.dumps(line) + "\n" for line in (header, *events)))
        copy.operator.import_log(file)
        return copy

    yield rewrite
    copy.close()


@pytest.fixture
def keyed(alone, new_key):
    """A committee as at `desk` that requires keys, with operator and deputy as its operators."""
    alone.keys = {name: new_key(name) for name in (*MEMBERS, "operator", "deputy")}
    alone.operator = alone.as_("operator")
    alone.committee = alone.operator.committee
    return alone.govern(require_keys=True, operators=["operator", "deputy"], public_keys=alone.public_keys())
