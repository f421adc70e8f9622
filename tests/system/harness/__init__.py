"""What system tests are made of: content, a scripted origin, a client, and the real binary."""
from .client import Response, Stream, fetch, in_parallel, wait_for
from .content import GIB, KIB, MIB, FileBody, Generated
from .origin import Origin, Reply, Request, Resource, http_date
from .server import BINARY, SANITIZE, Weir, run_weir

__all__ = [
    "BINARY", "GIB", "KIB", "MIB", "SANITIZE", "FileBody", "Generated", "Origin", "Reply",
    "Request", "Resource", "Response", "Stream", "Weir", "fetch", "http_date", "in_parallel",
    "run_weir", "wait_for",
]
