"""Ed25519 keys in OpenSSH format."""

import hashlib
import os
from base64 import b64decode, b64encode
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from ..domain.errors import InputError

_MAKE_ONE = "make one with `ssh-keygen -t ed25519`"
_NAMESPACE = b"indexledger"  # of `ssh-keygen -Y sign -n`
_ARMOUR = ("-----BEGIN SSH SIGNATURE-----", "-----END SSH SIGNATURE-----")


class PassphraseError(InputError):
    """The key is encrypted, and its passphrase is missing or wrong."""


class KeySigner:
    def __init__(self, path: str | os.PathLike[str], passphrase: str | None = None) -> None:
        data = _read(path)
        try:
            key = serialization.load_ssh_private_key(data, passphrase.encode() if passphrase else None)
        except (TypeError, ValueError, UnsupportedAlgorithm) as error:
            if b"OPENSSH PRIVATE KEY" in data and ("assword" in str(error) or "checksum" in str(error)):
                raise PassphraseError(f"{path}: the passphrase is missing or wrong") from None
            raise InputError(f"{path} is not an OpenSSH private key; {_MAKE_ONE}") from None
        if not isinstance(key, Ed25519PrivateKey):
            raise InputError(f"{path} is not an Ed25519 key; {_MAKE_ONE}")
        self._key = key
        self.public_key = _text_of(key.public_key())

    def sign(self, message: bytes) -> str:
        return b64encode(self._key.sign(message)).decode()


def public_key_in(path: str | os.PathLike[str]) -> str:
    """Without its comment, so that two copies of one key compare equal."""
    try:
        key = serialization.load_ssh_public_key(_read(path).strip())
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"{path} is not an OpenSSH public key; it is the file that ends in .pub") from None
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(f"{path} is not an Ed25519 key; {_MAKE_ONE}")
    return _text_of(key)


def is_signed(public_key: str, message: bytes, signature: str) -> bool:
    """`signature` is 64 bytes in base64, or what `ssh-keygen -Y sign -n indexledger` writes."""
    try:
        key = serialization.load_ssh_public_key(public_key.encode())
        if isinstance(key, Ed25519PublicKey):
            key.verify(*_signed_part(signature, message))
            return True
    except (InvalidSignature, UnsupportedAlgorithm, ValueError):
        pass
    return False


def envelope(message: bytes) -> bytes:
    """What OpenSSH signs in place of a message."""
    return b"SSHSIG" + _strings(_NAMESPACE, b"", b"sha512", hashlib.sha512(message).digest())


def armoured(public_key: str, signature: str) -> str:
    """The bare signature of an envelope, as the file that `ssh-keygen -Y sign` would write."""
    key, signed = b64decode(public_key.split()[1]), _strings(b"ssh-ed25519", b64decode(signature))
    text = b64encode(b"SSHSIG\0\0\0\1" + _strings(key, _NAMESPACE, b"", b"sha512", signed)).decode()
    return "\n".join([_ARMOUR[0], *(text[i : i + 70] for i in range(0, len(text), 70)), _ARMOUR[1], ""])


def _strings(*fields: bytes) -> bytes:
    return b"".join(len(field).to_bytes(4, "big") + field for field in fields)


def _signed_part(signature: str, message: bytes) -> tuple[bytes, bytes]:
    """The bare signature, and the bytes that it should cover."""
    text = signature.strip()
    blob = b64decode("".join(text.removeprefix(_ARMOUR[0]).removesuffix(_ARMOUR[1]).split()), validate=True)
    if not text.startswith(_ARMOUR[0]):
        return blob, message
    # OpenSSH signs a hash of the message in an envelope, and puts the signature last. Making the envelope
    # here, and not reading it from the blob, leaves no field to be trusted.
    return blob[-64:], envelope(message)


def _text_of(key: Ed25519PublicKey) -> str:
    return key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode()


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the key {path}: {error.strerror}") from None
