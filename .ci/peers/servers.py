"""Starts and stops the real receivers, each on loopback or in a namespace, with a configuration of its own."""

import contextlib
import gzip
import http.server
import importlib.util
import json
import os
import socket
import string
import subprocess
import tempfile
import threading
import time
import unittest
from pathlib import Path
from types import SimpleNamespace

from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest

# No child sees more of this machine's environment.
ENVIRONMENT = {"PATH": os.environ["PATH"]}


def wait_for(what, probe):
    """Returns the first true result of `probe`."""
    deadline = time.monotonic() + 60
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.05)
    return result


def free_ports(*kinds):
    with contextlib.ExitStack() as held:
        sockets = [held.enter_context(socket.socket(type=kind)) for kind in kinds]
        for one in sockets:
            one.bind(("127.0.0.1", 0))
        return [one.getsockname()[1] for one in sockets]


@contextlib.contextmanager
def running(command, ports=(), file=None):
    """Runs `command` until the block ends, which begins once it has its TCP `ports` and its `file`."""

    def is_ready():
        if process.poll() is not None:
            raise RuntimeError(f"{command[0]} ended with status {process.returncode}")
        with contextlib.suppress(ConnectionRefusedError):
            for port in ports:
                socket.create_connection(("127.0.0.1", port)).close()
            return file is None or Path(f"/proc/{process.pid}/root{file}").exists()

    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, env=ENVIRONMENT, stdout=log, stderr=log)
        try:
            wait_for(f"{command[0]} to listen", is_ready)
            yield process
        except BaseException:
            log.seek(0)
            print(log.read())
            raise
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()
            process.wait()


@contextlib.contextmanager
def rotel():
    """The collector's base URL for HTTP and for gRPC, and the `ResourceLogs` that it has passed on."""
    received = []

    class Backend(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            if self.headers["Content-Encoding"] == "gzip":
                body = gzip.decompress(body)
            received.extend(ExportLogsServiceRequest.FromString(body).resource_logs)
            self.send_response(200)
            self.send_header("Content-Type", "application/x-protobuf")
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *_):
            pass

    agent = Path(importlib.util.find_spec("rotel").origin).with_name("rotel-agent")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Backend) as backend:
        threading.Thread(target=backend.serve_forever, daemon=True).start()
        grpc, port = free_ports(socket.SOCK_STREAM, socket.SOCK_STREAM)
        command = [
            agent, "start",
            "--otlp-grpc-endpoint", f"127.0.0.1:{grpc}",
            "--otlp-http-endpoint", f"127.0.0.1:{port}",
            "--exporter", "otlp",
            "--otlp-exporter-protocol", "http",
            "--otlp-exporter-endpoint", f"http://127.0.0.1:{backend.server_port}",
        ]  # fmt: skip
        try:
            with running(command, [port, grpc]):
                urls = {"http": f"http://127.0.0.1:{port}", "grpc": f"http://127.0.0.1:{grpc}"}
                yield SimpleNamespace(urls=urls, received=received)
        finally:
            backend.shutdown()


@contextlib.contextmanager
def rsyslog():
    """Its URL for each transport, the folder of its certificate, and what it has received."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # One certificate serves as the root, the server's and the client's.
        certify = (
            "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=interop -keyout key.pem"
            " -out cert.pem -addext subjectAltName=IP:127.0.0.1"
        )
        subprocess.run(certify.split(), cwd=folder, env=ENVIRONMENT, check=True, capture_output=True)
        kinds = {"tcp": socket.SOCK_STREAM, "tls": socket.SOCK_STREAM, "udp": socket.SOCK_DGRAM}
        ports = dict(zip(kinds, free_ports(*kinds.values())))
        template = string.Template(Path(__file__).with_name("rsyslog.conf").read_text())
        (folder / "rsyslog.conf").write_text(template.substitute(ports, folder=folder))
        (folder / "received.jsonl").touch()

        def received():
            *whole_lines, _ = (folder / "received.jsonl").read_bytes().split(b"\n")
            return [json.loads(line) for line in whole_lines]

        urls = {scheme: f"{scheme}://127.0.0.1:{port}" for scheme, port in ports.items()}
        command = ["rsyslogd", "-n", "-f", folder / "rsyslog.conf", "-i", folder / "pid"]
        with running(command, [ports["tcp"], ports["tls"]]):
            yield SimpleNamespace(urls=urls, folder=folder, received=received)


@contextlib.contextmanager
def journald():
    """The start of a command that runs beside a journald of its own, and cannot see the system's."""
    is_root = os.geteuid() == 0
    unshare = ["unshare", "--mount", *([] if is_root else ["--map-root-user"])]
    if subprocess.run([*unshare, "true"], env=ENVIRONMENT, capture_output=True).returncode:
        raise unittest.SkipTest("this machine allows no mount namespace")
    script = Path(__file__).with_name("journald.sh")
    with running([*unshare, script], file="/run/systemd/journal.interop/dev-log") as process:
        user = [] if is_root else ["--user", "--preserve-credentials"]
        yield ["nsenter", f"--target={process.pid}", "--mount", *user]
