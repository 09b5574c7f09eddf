"""The spool's framing: RS, a CRC-32 in hex, a space, the body, a newline.

With a mark at both ends, one damaged byte never costs a neighbouring frame.
"""

import binascii

START = b"\x1e"
END = b"\n"
MAX_BYTES = 65536


def frame(body: bytes) -> bytes:
    return START + _checksum(body) + b" " + body + END


def _checksum(body: bytes) -> bytes:
    return f"{binascii.crc32(body):08x}".encode()


def pieces(data: bytes) -> "list[bytes]":
    """What lies between the marks. The last piece may be unfinished."""
    return data.replace(START, END).split(END)


def body_of(piece: bytes) -> "bytes | None":
    """The body, if it is intact. A damaged mark leaves one stray byte at either end, which is tried without."""
    for text in (piece, piece[1:], piece[:-1]):
        if len(text) > 9 and text[:8] == _checksum(text[9:]):
            return text[9:]
    return None
