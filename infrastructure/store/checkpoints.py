"""Signed checkpoints. Kept outside the database, they expose a shortened or rewritten log."""

import os
from pathlib import Path

from ...application.ports import Signer
from ...domain.errors import InputError, RefusedError
from ...domain.model import Model
from ..files.atomic import atomic
from ..files.protected import Protected
from ..files.sqlite import belongs_to_database
from ..signing import is_signed
from .chain import Fault, sound_end
from .log import SqlLog


class Checkpoint(Model):
    ledger: str
    position: int
    hash: str
    recorded_at: str
    public_key: str
    signature: str = ""

    def statement(self) -> bytes:
        lines = f"{self.ledger}\n{self.position}\n{self.hash}\n{self.recorded_at}\n"
        return f"indexledger checkpoint 1\n{lines}".encode()


def write_checkpoint(log: SqlLog, path: str | os.PathLike[str], signer: Signer) -> Checkpoint:
    log.open()
    if (last := sound_end(log)) is None:
        raise RefusedError("the log is empty, so there is nothing to sign")
    unsigned = Checkpoint(
        ledger=log.identity(),
        position=last.id,
        hash=last.hash,
        recorded_at=last.recorded_at,
        public_key=signer.public_key,
    )
    checkpoint = unsigned.model_copy(update={"signature": signer.sign(unsigned.statement())})
    with atomic(path, renews=Protected.CHECKPOINT) as temporary:
        # Only a checkpoint that the log still bears out is replaced: any other is evidence.
        if Path(path).is_file() and Path(path).stat().st_size:
            for fault in checkpoint_faults(log, read_checkpoint(path), None):
                raise RefusedError(f"{path} is left as it is, because {fault.detail}")
        temporary.write_text(checkpoint.model_dump_json(indent=2) + "\n", encoding="utf-8")
    return checkpoint


def read_checkpoint(path: str | os.PathLike[str]) -> Checkpoint:
    try:
        if belongs_to_database(Path(path)):
            raise ValueError
        return Checkpoint.model_validate_json(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{path} is not a checkpoint") from None


def checkpoint_faults(log: SqlLog, checkpoint: Checkpoint, trusted_key: str | None) -> list[Fault]:
    at = checkpoint.position
    if not is_signed(trusted_key or checkpoint.public_key, checkpoint.statement(), checkpoint.signature):
        return [Fault("checkpoint", None, "the checkpoint was altered, or is not signed by the expected key")]
    if (head := log.head()) < at:
        return [
            Fault(
                "checkpoint",
                head + 1,
                f"the log ends at event {head}, and had {at} at the checkpoint: its tail was cut off",
            )
        ]
    if log.hash_at(at) == checkpoint.hash:
        return []
    other = (
        " from its first event, or this is another ledger"
        if log.identity() != checkpoint.ledger
        else f" at or before event {at}"
    )
    return [Fault("checkpoint", at, f"the log was rewritten{other}")]
