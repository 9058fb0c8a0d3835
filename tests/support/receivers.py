"""Servers on this machine that stand for a publisher, a webhook, a chat service or a mail server."""

import email
import email.policy
import ipaddress
import json
import select
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


def keep_to_this_machine(monkeypatch):
    """Fails any attempt to look up another host, and takes away proxies and bundles of certificates."""
    look_up = socket.getaddrinfo

    def loopback_only(host, *rest, **options):
        assert host == "127.0.0.1", f"a test tried to reach {host}"
        return look_up(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setenv("NO_PROXY", "*")
    monkeypatch.setenv("no_proxy", "*")
    for variable in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(variable, raising=False)


class _Web(BaseHTTPRequestHandler):
    """Gives each request the next of the server's `answers`, each a status and a Retry-After, or else accepts it."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.asked += 1
        status, retry_after = self.server.answers.pop(0) if self.server.answers else (200, None)
        if status == 200 and body:
            self.server.received.append(json.loads(body))
        self.send_response(status)
        if retry_after:
            self.send_header("Retry-After", retry_after)
        self.send_header("Content-Length", str(len(self.server.body)))
        self.end_headers()
        self.wfile.write(self.server.body)

    do_GET = do_POST

    def log_message(self, *_):
        pass


class _Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.received.append(email.message_from_bytes(content, policy=email.policy.default))
            self.wfile.write(b"250 done\r\n")


class _Tunnel(BaseHTTPRequestHandler):
    def do_CONNECT(self):
        self.server.asked += 1
        self.send_response(200)
        self.end_headers()
        with socket.create_connection(self.server.target) as upstream, suppress(OSError):
            other_end = {upstream: self.connection, self.connection: upstream}
            while data := (source := select.select(list(other_end), [], [])[0][0]).recv(65_536):
                other_end[source].sendall(data)

    def log_message(self, *_):
        pass


@contextmanager
def _serving(server):
    server.received, server.answers, server.asked, server.body = [], [], 0, b"ok"
    server.host = f"127.0.0.1:{server.server_address[1]}"
    with server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def web_server(certificate=None):
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Web)
    if certificate:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        server.socket = context.wrap_socket(server.socket, server_side=True)
    server.address = f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}"
    return _serving(server)


def proxy_to(server):
    """A proxy that leads only to that server."""
    proxy = ThreadingHTTPServer(("127.0.0.1", 0), _Tunnel)
    proxy.target = server.server_address
    return _serving(proxy)


def mail_server():
    return _serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Mail))


def invent_authority(folder):
    """Writes an invented authority's certificate, and one that it has signed for 127.0.0.1. Returns the two paths."""
    authority_key, server_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))

    def signed(name, key, *extensions):
        def named(text):
            return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

        now, day = datetime.now(UTC), timedelta(days=1)
        builder = x509.CertificateBuilder(
            named("Invented Authority"),
            named(name),
            key.public_key(),
            x509.random_serial_number(),
            now - day,
            now + day,
        )
        identifiers = (
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(authority_key.public_key()),
        )
        for extension in (*extensions, *identifiers):
            builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
        return builder.sign(authority_key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)

    signs_certificates = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    private = server_key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    folder.mkdir(exist_ok=True)
    authority, server = folder / "authority.pem", folder / "server.pem"
    authority.write_bytes(
        signed("Invented Authority", authority_key, x509.BasicConstraints(True, None), signs_certificates)
    )
    server.write_bytes(private + signed("Invented Server", server_key, loopback))
    return authority, server
