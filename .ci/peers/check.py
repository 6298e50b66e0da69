"""Checks what real peers make of the records of examples/examples/interop.rs, whose path is the argument."""

import json
import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

import servers

SENDER = os.path.abspath(sys.argv.pop(1))
SECRET = "made-up-" + "Zq81xLw0"
NUMBERS = list(range(100))
# With the one record that has a value of every type.
COUNT = len(NUMBERS) + 1
MESSAGE = 'café "closed"\n<0>1 forged [REDACTED:DB_PASSWORD]'


def run(command, text=None, **variables):
    """The output of a command that succeeds without complaint."""
    environment = servers.ENVIRONMENT | variables
    done = subprocess.run(command, input=text, env=environment, capture_output=True, encoding="utf-8", timeout=120)
    if done.returncode or done.stderr or SECRET in done.stdout:
        raise AssertionError(f"{command} gave status {done.returncode}:\n{done.stderr}\n{done.stdout}")
    return done.stdout


def send(*arguments, **variables):
    return run([SENDER, *arguments], DB_PASSWORD=SECRET, **variables)


def plain(value):
    """An OTLP `AnyValue` as Python data."""
    match value.WhichOneof("value"):
        case "array_value":
            return [plain(item) for item in value.array_value.values]
        case "kvlist_value":
            return attributes(value.kvlist_value.values)
        case kind:
            return kind and getattr(value, kind)


def attributes(pairs):
    return {pair.key: plain(pair.value) for pair in pairs}


class Rotel(unittest.TestCase):
    def check(self, protocol, compression, null):
        with servers.rotel() as rotel:
            send(
                "otlp",
                OTEL_EXPORTER_OTLP_ENDPOINT=rotel.urls[protocol.partition("/")[0]],
                OTEL_EXPORTER_OTLP_PROTOCOL=protocol,
                OTEL_EXPORTER_OTLP_COMPRESSION=compression,
                OTEL_SERVICE_NAME="shop",
                OTEL_RESOURCE_ATTRIBUTES=f"db=via%20{SECRET}",
            )

            def records():
                return [one for logs in rotel.received for scope in logs.scope_logs for one in scope.log_records]

            servers.wait_for("the records", lambda: len(records()) >= COUNT)
        resource = attributes(rotel.received[0].resource.attributes)
        self.assertEqual((resource["service.name"], resource["db"]), ("shop", "via [REDACTED:DB_PASSWORD]"))
        self.assertEqual(rotel.received[0].scope_logs[0].scope.name, "interop")
        *numbered, rich = sorted(records(), key=lambda one: one.severity_number)
        self.assertEqual(sorted(attributes(one.attributes)["n"] for one in numbered), NUMBERS)
        self.assertEqual((rich.severity_number, rich.severity_text, plain(rich.body)), (17, "ERROR", MESSAGE))
        self.assertEqual(rich.time_unix_nano, 1_797_848_132_123_456_789)
        self.assertEqual(rich.trace_id.hex(), "0af7651916cd43dd8448eb211c80319c")
        self.assertEqual(rich.span_id.hex(), "b7ad6b7169203331")
        self.assertEqual(rich.flags, 1)
        expected = {
            "exception.type": "Error", "exception.message": "disk full",
            "ratio": 0.25, "nan": "NaN", "huge": "18446744073709551615", "paid": False, "raw": b"\x00\xff",
            "order": {"items": [1, "two", []], "gift": null}, "note": '"] [x y="\\',
            "error": "disk full", "request_id": "7f3c",
            "log.scope": "shop:db", "log.span": "request", "log.tags": ["audit"],
        }  # fmt: skip
        self.assertEqual(attributes(rich.attributes), expected)

    def test_protobuf(self):
        self.check("http/protobuf", "none", None)

    def test_protobuf_with_gzip(self):
        self.check("http/protobuf", "gzip", None)

    def test_json(self):
        self.check("http/json", "none", "null")

    def test_json_with_gzip(self):
        self.check("http/json", "gzip", "null")

    def test_grpc(self):
        self.check("grpc", "none", None)

    def test_grpc_with_gzip(self):
        self.check("grpc", "gzip", None)


class Journald(unittest.TestCase):
    def receive(self, command, **variables):
        """The numbered entries, and the one that `journalctl -p err` finds."""
        with servers.journald() as beside:
            run([*beside, *command], DB_PASSWORD=SECRET, **variables)

            def entries(*choice):
                show = ["journalctl", "--namespace=interop", "-q", "--all", "-o", "json", "-t", "interop"]
                return [json.loads(line) for line in run([*beside, *show, *choice]).splitlines()]

            servers.wait_for("the entries", lambda: len(entries()) >= COUNT)
            (rich,) = entries("-p", "err")
            return entries("-p", "info..info"), rich

    def test_native_protocol_in_place_of_stderr(self):
        # As systemd starts a service.
        service = 'JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/2) exec "$0" init'
        command = ["systemd-cat", "-t", "interop", "sh", "-c", service, SENDER]
        numbered, rich = self.receive(command, HEDGELOG_SHIP="journald")
        self.assertEqual([int(one["N"]) for one in numbered], NUMBERS)
        expected = {
            "MESSAGE": MESSAGE, "PRIORITY": "3", "_TRANSPORT": "journal", "ERROR": "disk full",
            "REQUEST_ID": "7f3c", "SCOPE": "shop:db", "TAGS": "audit", "RAW": [0, 255],
        }  # fmt: skip
        self.assertEqual({name: rich.get(name) for name in expected}, expected)

    def test_the_journal_format(self):
        command = ["systemd-cat", "-t", "interop", SENDER, "init"]
        numbered, rich = self.receive(command, HEDGELOG_FORMAT="journal")
        self.assertEqual([int(one["MESSAGE"].rpartition("n=")[2]) for one in numbered], NUMBERS)
        self.assertRegex(rich["MESSAGE"], r"^ERROR .*<0>1 forged .*request_id=7f3c")

    def test_dev_log(self):
        numbered, rich = self.receive([SENDER, "syslog-local"])
        self.assertEqual([json.loads(one["MESSAGE"])["n"] for one in numbered], NUMBERS)
        self.assertEqual((json.loads(rich["MESSAGE"])["message"], rich["_TRANSPORT"]), (MESSAGE, "syslog"))


class Rsyslog(unittest.TestCase):
    def receive(self, style, scheme):
        """The numbered messages and the rich one, with their headers checked."""
        with servers.rsyslog() as rsyslog:
            files = [rsyslog.folder / "cert.pem", rsyslog.folder / "key.pem"] if scheme == "tls" else []
            send(style, rsyslog.urls[scheme], *files)
            servers.wait_for("the messages", lambda: len(rsyslog.received()) >= COUNT)
            messages = sorted(rsyslog.received(), key=lambda one: one["priority"])
        header = {"version": "1", "time": "2026-12-21T10:15:32.123456Z", "host": "web", "app": "shop"}
        for message in messages:
            self.assertEqual({key: message[key] for key in header}, header)
        self.assertEqual([one["priority"] for one in messages], ["local0.err"] + ["local0.info"] * len(NUMBERS))
        return messages[1:], messages[0]

    def check(self, style, scheme):
        numbered, rich = self.receive(style, scheme)
        self.assertEqual(sorted(json.loads(one["msg"])["n"] for one in numbered), NUMBERS)
        self.assertEqual(json.loads(rich["msg"].removeprefix("\ufeff"))["message"], MESSAGE)

    def test_tcp(self):
        self.check("syslog", "tcp")

    def test_tcp_with_line_feeds(self):
        self.check("syslog-lines", "tcp")

    def test_udp(self):
        self.check("syslog", "udp")

    def test_tls_with_a_client_certificate(self):
        self.check("syslog", "tls")

    def test_structured_data(self):
        numbered, rich = self.receive("syslog-data", "tcp")
        self.assertEqual(sorted(int(json.loads(one["data"])["f@32473"]["n"]) for one in numbered), NUMBERS)
        self.assertEqual(rich["msg"], "\ufeff" + MESSAGE.replace("\n", "\\n"))
        ((name, fields),) = json.loads(rich["data"]).items()
        self.assertEqual((name, fields["note"], fields["request_id"]), ("f@32473", '"] [x y="\\', "7f3c"))


class Readers(unittest.TestCase):
    def test_pino_pretty(self):
        lines = send("print", "pino")
        shown = run(["pino-pretty", "--no-colorize", "--translateTime", "UTC:yyyy-mm-dd HH:MM:ss.l"], lines)
        header = r"^\[2026-12-21 10:15:32\.123\] (\w+) \(\d+\): (\w+)"
        expected = [("INFO", "numbered")] * len(NUMBERS) + [("ERROR", "café")]
        self.assertEqual(re.findall(header, shown, re.MULTILINE), expected)
        self.assertIn('"message": "disk full"', shown)
        self.assertNotIn("numbered", run(["pino-pretty", "--minimumLevel", "warn"], lines))

    def test_bunyan(self):
        lines = send("print", "bunyan")
        # With --strict it leaves out whatever is not a valid record.
        shown = run(["bunyan", "--strict", "--no-color"], lines)
        # A message of several lines goes below the fields.
        header = r"^\[2026-12-21T10:15:32\.123Z\] +(\w+): interop/\d+ on \S+ (?:\(.*\n +)?(\w+)"
        expected = [("INFO", "numbered")] * len(NUMBERS) + [("ERROR", "café")]
        self.assertEqual(re.findall(header, shown, re.MULTILINE), expected)
        errors = run(["bunyan", "--strict", "--level", "error", "--output", "json-0"], lines)
        self.assertEqual(json.loads(errors)["err"]["message"], "disk full")

    def test_jq(self):
        paths = {
            "json": (".n", ".message"),
            "ecs": (".n", ".message"),
            "gcp": (".n", ".message"),
            "datadog": (".n", ".message"),
            "logstash": ('."@fields".n', '."@message"'),
            "logstash-v1": (".n", ".message"),
            "bunyan": (".n", ".msg"),
            "pino": (".n", ".msg"),
            "gelf": ("._n", ".short_message"),
            "tracing": (".fields.n", ".fields.message"),
        }
        for schema, (number, message) in paths.items():
            with self.subTest(schema):
                # Line by line, so that a record on two lines fails.
                query = f"[inputs | fromjson | {number} // {message}]"
                values = run(["jq", "--raw-input", "--null-input", query], send("print", schema))
                self.assertEqual(json.loads(values), NUMBERS + [MESSAGE])


class Ecs(unittest.TestCase):
    def test_our_table_has_each_of_elastics_fields_with_its_type(self):
        table = Path(__file__).parents[2] / "crates/hedgelog-format/src/schema/ecs_fields.txt"
        lines = (line.split(":") for line in table.read_text().splitlines() if line[0] != "#")
        objects = {name: members.split() for name, members in lines}
        script = "for (const [k, v] of Object.entries(require('@elastic/ecs').EcsFlat)) console.log(k, v.type)"
        fields = run(["node", "-e", script], NODE_PATH=os.environ["NODE_PATH"]).splitlines()
        marks = {"date": "@", "ip": "%", "boolean": "?", "object": "/", "nested": "/"}
        marks |= dict.fromkeys(["long", "integer", "float", "double", "scaled_float"], "#")
        self.assertGreater(len(fields), 1000)
        wrong = []
        for path, kind in map(str.split, fields):
            *parents, name = path.split(".")
            wanted = zip(["document", *parents], [f"{parent}/" for parent in parents] + [name + marks.get(kind, "")])
            if any({member, member.rstrip("/#@%?") + "*"}.isdisjoint(objects.get(owner, [])) for owner, member in wanted):
                wrong.append((path, kind))
        self.assertEqual(wrong, [])


result = unittest.main(exit=False, verbosity=2).result
failed = {getattr(test, "test_case", test).id() for test, _ in result.failures + result.errors}
passed = result.testsRun - len(failed) - len(result.skipped)
print(f"interop: {passed} passed, {len(failed)} failed, {len(result.skipped)} skipped")
sys.exit(not result.wasSuccessful())
