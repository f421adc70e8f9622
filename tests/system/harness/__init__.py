"""What system tests are made of: content, a scripted origin, a client, and the real binary."""
from .client import Stream, fetch, in_parallel, wait_for
from .content import GIB, KIB, MIB, Generated
from .network import is_listening, make_certificate
from .origin import FOR_AN_HOUR, Origin, Reply, http_date
from .server import BINARY, SANITIZE, Weir, refusal, run_weir

__all__ = [
    "BINARY", "FOR_AN_HOUR", "GIB", "KIB", "MIB", "SANITIZE", "Generated", "Origin", "Reply",
    "Stream", "Weir", "fetch", "http_date", "in_parallel", "is_listening", "make_certificate",
    "refusal", "run_weir", "wait_for",
]
