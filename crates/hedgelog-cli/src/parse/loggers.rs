//! The loggers of JSON and logfmt, one entry each. A line goes to the first that fits it.
//!
//! A logger needs no entry if it has the usual keys and names its levels, as Go's slog, zap,
//! zerolog, logrus, log15 and hclog, winston, structlog, NLog and logstash-logback-encoder do.
//! `tests/loggers.log` has a line of each.

use super::dialect::{Dialect, UNKNOWN};
use super::levels::{DEBUG, ERROR, FATAL, INFO, NOTICE, Scale, TRACE, WARN};

const SERILOG: Scale = Scale::words(&[("Verbose", TRACE)]);
pub(super) const POSTGRESQL: Scale = Scale::words(&[("LOG", INFO)]);
pub(super) const MYSQL: Scale = Scale::words(&[("Note", INFO), ("System", NOTICE)]);
pub(super) const LETTERS: Scale =
    Scale::words(&[("I", INFO), ("W", WARN), ("E", ERROR), ("F", FATAL)]);

pub(super) static DIALECTS: &[Dialect] = &[
    // tracing-subscriber. No other logger has these keys and a level in capitals.
    Dialect {
        signs: &["level fields", "level spans", "level target span"],
        only_if: Some(("level", &["TRACE", "DEBUG", "INFO", "WARN", "ERROR"])),
        wrappers: &["fields"],
        has_spans: true,
        is_exact: true,
        ..UNKNOWN
    },
    // hedgelog's own JSON and logfmt
    Dialect {
        signs: &["timestamp level target", "time level target"],
        only_if: Some(("level", &["trace", "debug", "info", "warn", "error", "fatal"])),
        moves_fields: false,
        is_exact: true,
        ..UNKNOWN
    },
    // The Elastic Common Schema
    Dialect {
        signs: &["ecs.version"],
        renamed: &[("service.name", "service")],
        constants: &["ecs.version"],
        ..UNKNOWN
    },
    // hedgelog's `logstash-v1`. Other writers of this event have their levels in capitals.
    Dialect {
        signs: &["@timestamp @version logger_name"],
        only_if: Some(("level", &["trace", "debug", "info", "warn", "error", "fatal"])),
        dotted: &["error", "service", "trace", "span"],
        renamed: &[("logger_name", "target"), ("span_name", "span"), ("service.name", "service")],
        constants: &["@version"],
        is_exact: true,
        ..UNKNOWN
    },
    // GELF
    Dialect {
        signs: &["version short_message"],
        field_prefix: "_",
        constants: &["version"],
        level: &["level"],
        scale: Scale::SYSLOG,
        message: &["short_message"],
        ..UNKNOWN
    },
    // Logstash before 1.2, and winston's format of that name
    Dialect { signs: &["@fields"], wrappers: &["@fields"], ..UNKNOWN },
    // Google Cloud Logging, as it is exported
    Dialect {
        signs: &["logName timestamp"],
        unstated: Some(INFO),
        message: &["textPayload", "jsonPayload.message", "jsonPayload.msg"],
        ..UNKNOWN
    },
    // Google Cloud's structured logging, with the time in two numbers
    Dialect { signs: &["timestampSeconds"], time: &["timestampSeconds"], ..UNKNOWN },
    // CloudWatch's events
    Dialect {
        signs: &["timestamp message ingestionTime", "timestamp message logStreamName"],
        carries_records: true,
        ..UNKNOWN
    },
    //
    // ---- OpenTelemetry
    //
    // OTLP, once its batches are taken apart
    Dialect {
        signs: &["timeUnixNano", "observedTimeUnixNano"],
        renamed: &[("traceId", "trace_id"), ("spanId", "span_id")],
        time: &["timeUnixNano", "observedTimeUnixNano"],
        level: &["severityNumber", "severityText"],
        scale: Scale::OPENTELEMETRY,
        message: &["body"],
        target: &["otel.scope.name"],
        ..UNKNOWN
    },
    // The console exporter of Python
    Dialect {
        signs: &["body severity_number"],
        time: &["timestamp", "observed_timestamp"],
        level: &["severity_number", "severity_text"],
        scale: Scale::OPENTELEMETRY,
        target: &["instrumentation_scope.name"],
        ..UNKNOWN
    },
    // The stdout exporter of Go, and the names of the data model
    Dialect {
        signs: &["Body Severity", "Body SeverityNumber", "body severityNumber"],
        renamed: &[("TraceID", "trace_id"), ("SpanID", "span_id")],
        time: &["Timestamp", "ObservedTimestamp"],
        level: &["Severity", "SeverityNumber", "severityNumber", "SeverityText", "severityText"],
        scale: Scale::OPENTELEMETRY,
        message: &["Body.Value"],
        target: &["Scope.Name"],
        ..UNKNOWN
    },
    //
    // ---- The journal, syslog and Kubernetes
    //
    // journalctl -o json
    Dialect {
        signs: &["__REALTIME_TIMESTAMP", "MESSAGE PRIORITY"],
        time: &["__REALTIME_TIMESTAMP"],
        level: &["PRIORITY"],
        scale: Scale::SYSLOG,
        unstated: Some(INFO),
        message: &["MESSAGE"],
        carries_records: true,
        target: &["SYSLOG_IDENTIFIER"],
        ..UNKNOWN
    },
    // rsyslog
    Dialect {
        signs: &["syslogseverity"],
        time: &["timereported"],
        level: &["syslogseverity", "syslogseverity-text"],
        scale: Scale::SYSLOG,
        ..UNKNOWN
    },
    // Others that have syslog's facility
    Dialect {
        signs: &["facility severity", "facility level"],
        level: &["severity", "level"],
        scale: Scale::SYSLOG,
        ..UNKNOWN
    },
    // A container's lines, as Fluentd and Fluent Bit pass them on
    Dialect { signs: &["log stream", "log container_name"], carries_records: true, ..UNKNOWN },
    // Kubernetes' audit log, whose `level` says how much of the request was recorded
    Dialect {
        signs: &["auditID stage"],
        time: &["stageTimestamp", "requestReceivedTimestamp"],
        unstated: Some(INFO),
        message: &["requestURI"],
        ..UNKNOWN
    },
    // Kubernetes' events
    Dialect {
        signs: &["involvedObject reason", "regarding reason"],
        time: &["lastTimestamp", "eventTime", "firstTimestamp", "metadata.creationTimestamp"],
        level: &["type"],
        scale: Scale::words(&[("Normal", INFO)]),
        message: &["message", "note"],
        ..UNKNOWN
    },
    // klog's JSON. An error is a line without the verbosity `v`.
    Dialect {
        signs: &["ts msg v", "ts msg err", "ts msg caller"],
        only_if: Some(("level", &[""])),
        level: &["v"],
        scale: Scale::numbers(&[(0, INFO), (4, DEBUG), (5, TRACE)], 99),
        keeps_level: true,
        implied: &[("err", ERROR)],
        ..UNKNOWN
    },
    //
    // ---- Databases
    //
    // MongoDB
    Dialect {
        signs: &["t s c msg"],
        time: &["t"],
        level: &["s"],
        scale: Scale::words(&[
            ("F", FATAL),
            ("E", ERROR),
            ("W", WARN),
            ("I", INFO),
            ("D", DEBUG),
            ("D1", DEBUG),
            ("D2", DEBUG),
            ("D3", TRACE),
            ("D4", TRACE),
            ("D5", TRACE),
        ]),
        target: &["c"],
        ..UNKNOWN
    },
    // PostgreSQL's jsonlog
    Dialect {
        signs: &["error_severity"],
        level: &["error_severity"],
        scale: POSTGRESQL,
        ..UNKNOWN
    },
    // CloudNativePG, which wraps PostgreSQL's records in its own
    Dialect {
        signs: &["logger msg record"],
        only_if: Some(("msg", &["record"])),
        level: &["record.error_severity"],
        scale: POSTGRESQL,
        message: &["record.message"],
        ..UNKNOWN
    },
    // MySQL's log_sink_json
    Dialect {
        signs: &["prio label msg"],
        time: &["time"],
        level: &["label"],
        scale: MYSQL,
        target: &["subsystem"],
        ..UNKNOWN
    },
    // ClickHouse
    Dialect {
        signs: &["date_time thread_id level"],
        level: &["level"],
        scale: Scale::numbers(
            &[(1, FATAL), (3, ERROR), (4, WARN), (5, NOTICE), (6, INFO), (7, DEBUG), (8, TRACE)],
            9,
        ),
        ..UNKNOWN
    },
    // CockroachDB
    Dialect {
        signs: &["severity_numeric goroutine"],
        level: &["severity", "severity_numeric"],
        scale: Scale::numbers(&[(1, INFO), (2, WARN), (3, ERROR), (4, FATAL)], 4),
        target: &["channel"],
        ..UNKNOWN
    },
    // CockroachDB's json-compact
    Dialect { signs: &["t sev g"], level: &["sev"], scale: LETTERS, ..UNKNOWN },
    //
    // ---- .NET
    //
    // Serilog's compact format, CLEF
    Dialect {
        signs: &["@t"],
        renamed: &[("@tr", "trace_id"), ("@sp", "span_id")],
        time: &["@t"],
        level: &["@l"],
        scale: SERILOG,
        unstated: Some(INFO),
        message: &["@m"],
        template: &["@mt"],
        target: &["SourceContext"],
        ..UNKNOWN
    },
    // Serilog's JsonFormatter
    Dialect {
        signs: &["Timestamp MessageTemplate"],
        time: &["Timestamp"],
        level: &["Level"],
        scale: SERILOG,
        message: &["RenderedMessage"],
        template: &["MessageTemplate"],
        target: &["Properties.SourceContext"],
        ..UNKNOWN
    },
    // The JSON console of Microsoft.Extensions.Logging
    Dialect {
        signs: &["LogLevel Category"],
        time: &["Timestamp"],
        level: &["LogLevel"],
        message: &["Message"],
        target: &["Category"],
        ..UNKNOWN
    },
    //
    // ---- Java and PHP
    //
    // Log4j 2's JsonLayout
    Dialect {
        signs: &["instant level", "timeMillis level"],
        time: &["instant", "timeMillis"],
        ..UNKNOWN
    },
    // Logback's JsonEncoder, whose `message` may be a pattern
    Dialect { signs: &["formattedMessage"], message: &["formattedMessage"], ..UNKNOWN },
    // Monolog
    Dialect {
        signs: &["level_name channel", "monolog_level", "level channel datetime"],
        time: &["datetime"],
        level: &["level_name", "level", "monolog_level"],
        scale: Scale::MONOLOG,
        target: &["channel"],
        ..UNKNOWN
    },
    //
    // ---- Python
    //
    // loguru
    Dialect {
        signs: &["text record"],
        wrappers: &["record"],
        level: &["level.name", "level.no"],
        scale: Scale::PYTHON,
        target: &["name"],
        ..UNKNOWN
    },
    // The attributes of the standard library's records, as python-json-logger and others write them
    Dialect {
        signs: &["levelname", "levelno", "level lineno", "level funcName", "level asctime"],
        time: &["asctime", "timestamp", "time", "created"],
        level: &["levelname", "level", "levelno"],
        scale: Scale::PYTHON,
        message: &["message"],
        target: &["name"],
        ..UNKNOWN
    },
    // structlog with add_log_level_number
    Dialect {
        signs: &["event level_number"],
        level: &["level", "level_number"],
        scale: Scale::PYTHON,
        ..UNKNOWN
    },
    // json-logging
    Dialect { signs: &["written_at"], time: &["written_at"], ..UNKNOWN },
    // Eliot
    Dialect {
        signs: &["task_uuid task_level"],
        level: &["log_level"],
        implied: &[("exception", ERROR)],
        unstated: Some(INFO),
        message: &["message", "message_type", "action_type"],
        ..UNKNOWN
    },
    // Twisted
    Dialect {
        signs: &["log_time log_level log_namespace"],
        level: &["log_level.name"],
        template: &["log_format"],
        target: &["log_namespace"],
        ..UNKNOWN
    },
    //
    // ---- Go
    //
    // zap's development keys
    Dialect {
        signs: &["L M"],
        time: &["T"],
        level: &["L"],
        message: &["M"],
        target: &["N"],
        ..UNKNOWN
    },
    // lager
    Dialect {
        signs: &["source message log_level data"],
        level: &["log_level"],
        scale: Scale::numbers(&[(0, DEBUG), (1, INFO), (2, ERROR), (3, FATAL)], 3),
        target: &["source"],
        ..UNKNOWN
    },
    //
    // ---- JavaScript
    //
    // roarr
    Dialect {
        signs: &["context message sequence time"],
        level: &["context.logLevel"],
        scale: Scale::PINO,
        unstated: Some(INFO),
        target: &["context.namespace"],
        ..UNKNOWN
    },
    // tslog 4 and 5
    Dialect {
        signs: &["_meta", "_logMeta"],
        time: &["time", "_meta.date", "_logMeta.date"],
        level: &["level", "_meta.logLevelName", "_logMeta.logLevelName"],
        message: &["message", "0", "1"],
        target: &["_meta.name", "_logMeta.name"],
        ..UNKNOWN
    },
    // tslog 3
    Dialect { signs: &["logLevel argumentsArray"], message: &["argumentsArray.0"], ..UNKNOWN },
    // consola
    Dialect {
        signs: &["args type level"],
        level: &["type", "level"],
        scale: Scale::numbers(&[(0, ERROR), (1, WARN), (2, INFO), (4, DEBUG), (5, TRACE)], 5),
        message: &["args.0", "args.1"],
        target: &["tag"],
        ..UNKNOWN
    },
    // log4js
    Dialect {
        signs: &["startTime categoryName"],
        time: &["startTime"],
        level: &["level.levelStr"],
        scale: Scale::words(&[("MARK", NOTICE)]),
        message: &["data.0", "data"],
        target: &["categoryName"],
        ..UNKNOWN
    },
    // bunyan
    Dialect {
        signs: &["v hostname pid"],
        only_if: Some(("v", &["0"])),
        constants: &["v"],
        level: &["level"],
        scale: Scale::PINO,
        message: &["msg"],
        is_exact: true,
        ..UNKNOWN
    },
    // pino. It writes `msg` last, perhaps after a field called `message`.
    Dialect {
        signs: &["level pid hostname"],
        level: &["level"],
        scale: Scale::PINO,
        message: &["msg"],
        ..UNKNOWN
    },
    // pino without its base fields
    Dialect { signs: &["level msg"], level: &["level"], scale: Scale::PINO, ..UNKNOWN },
    //
    // ---- Proxies, whose lines have a time and neither a level nor a message
    //
    // nginx, with the names of its variables as keys
    Dialect {
        signs: &["time_iso8601", "time_local"],
        time: &["time_iso8601", "time_local"],
        unstated: Some(INFO),
        message: &["request"],
        ..UNKNOWN
    },
    // Envoy, as Istio sets it up
    Dialect {
        signs: &["start_time response_code"],
        time: &["start_time"],
        unstated: Some(INFO),
        ..UNKNOWN
    },
    //
    // Datadog. Others have the status of a request or an order under that key.
    Dialect {
        signs: &["timestamp status logger.name", "timestamp status message"],
        only_if: Some(("level", &[""])),
        level: &["status"],
        is_exact: true,
        ..UNKNOWN
    },
    // Heroku's convention for logfmt
    Dialect {
        signs: &["at"],
        only_if: Some(("level", &[""])),
        level: &["at"],
        keeps_level: true,
        ..UNKNOWN
    },
];
