"""Ports and certificates for servers on loopback."""
import socket
import subprocess


def port_placeholder():
    """Bound but never listening: it keeps a port ours, whether or not a server of ours is there."""
    placeholder = socket.socket()
    placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    placeholder.bind(("127.0.0.1", 0))
    return placeholder


def is_listening(address):
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


def make_certificate(folder, name, hosts="IP:127.0.0.1"):
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    subprocess.run(["openssl", *"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256".split(),
                    "-nodes", "-subj", f"/CN={name}", "-addext", f"subjectAltName={hosts}",
                    "-keyout", key, "-out", certificate], check=True, capture_output=True)
    return {"tls_cert": certificate, "tls_key": key}
