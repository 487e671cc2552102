"""OpenSSH's binary fields, and the armour around them."""

from base64 import b64decode, b64encode
from hashlib import sha256
from textwrap import wrap


def pack(*fields: bytes) -> bytes:
    return b"".join(len(field).to_bytes(4, "big") + field for field in fields)


def unpack(data: bytes, count: int) -> tuple[list[bytes], bytes]:
    """So many fields, and what is left."""
    fields = []
    for _ in range(count):
        end = 4 + int.from_bytes(data[:4], "big")
        if len(data) < end:
            raise ValueError("cut short")
        fields.append(data[4:end])
        data = data[end:]
    return fields, data


def kind_of(public_key: bytes) -> str:
    return unpack(public_key, 1)[0][0].decode("ascii")


def fingerprint(public_key: bytes) -> str:
    """As ``ssh-keygen -l`` prints it."""
    return "SHA256:" + b64encode(sha256(public_key).digest()).decode().rstrip("=")


def armour(label: str, data: bytes) -> str:
    return "\n".join([f"-----BEGIN {label}-----", *wrap(b64encode(data).decode(), 70), f"-----END {label}-----", ""])


def unarmour(label: str, text: str) -> bytes:
    body = text.partition(f"-----BEGIN {label}-----")[2]
    return b64decode("".join(body[: body.index(f"-----END {label}-----")].split()), validate=True)
