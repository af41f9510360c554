"""Which failures of TLS `hypobeam watch` waits out."""

import contextlib
import socket
import ssl
import threading
import uuid

import pytest

from hypobeam.errors import InputError
from hypobeam_web.watching.client import Client, TryLaterError
from tests.webapp.server import self_signed


def call_answered_by(answer):
    def serve():
        with listener.accept()[0] as connection, contextlib.suppress(OSError):
            answer(connection)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        Client(f"https://127.0.0.1:{listener.getsockname()[1]}", "token", str(uuid.uuid4())).start_monitoring()


def test_a_dropped_handshake_is_waited_out():
    with pytest.raises(TryLaterError):
        call_answered_by(lambda connection: connection.recv(65536))


def test_an_untrusted_certificate_is_not(tmp_path):
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(*self_signed(tmp_path))
    with pytest.raises(InputError, match=r"cannot be trusted: self.signed"):
        call_answered_by(lambda connection: tls.wrap_socket(connection, server_side=True))
