//! The loggers that write text, one entry each. A line goes to the first that fits it.

use super::dialect::{Dialect, Trailer, UNKNOWN};
use super::levels::{DEBUG, ERROR, NOTICE, Scale, VERBOSE, WARN};
use super::loggers::{LETTERS, MYSQL, POSTGRESQL};

/// Words that stand for expressions in a header. A word's expression may use those after it.
pub(super) const SHORTHANDS: [(&str, &str); 3] = [
    ("TIME", r"\d{4}[-/]\d\d[-/]\d\d[T ]CLOCK(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?"),
    ("CLOCK", r"\d\d:\d\d:\d\d(?:[.,]\d+)?"),
    ("LEVEL", "TRACE|DEBUG|INFO|SUCCESS|NOTICE|WARNING|WARN|ERROR|SEVERE|CRITICAL|FATAL"),
];

const SYSLOG: Dialect = Dialect {
    trailer: Trailer::Logfmt,
    level: &["priority"],
    scale: Scale::PRIORITY,
    keeps_level: true,
    target: &["app_name"],
    ..UNKNOWN
};

pub(super) static HEADED: &[Dialect] = &[
    // Spring Boot
    Dialect {
        header: r"(?<time>TIME) +(?<level>LEVEL) (?<pid>\d+) --- (?:\[(?<application>[^\]]*)\] )?\[ *(?<thread>[^\]]*)\] (?<logger>\S+) +: ",
        ..UNKNOWN
    },
    // zap's console encoder
    Dialect {
        header: r"(?<time>TIME)\t(?<level>[A-Za-z]+)\t(?:(?<logger>[\w.-]+)\t)?(?:(?<caller>\S+:\d+)\t)?",
        trailer: Trailer::Json,
        ..UNKNOWN
    },
    // tracing-subscriber within spans. Unless one has fields, they look like a target.
    Dialect {
        header: r"(?<time>TIME) +(?<level>LEVEL) (?<spans>(?:[\w.-]+:)*[\w.-]+\{[^{}]*\}(?::[\w.-]+(?:\{[^{}]*\})?)*): (?:(?<target>\w+(?:::\w+)*): )?",
        trailer: Trailer::Logfmt,
        has_spans: true,
        ..UNKNOWN
    },
    // hedgelog's `text`, and the default of tracing-subscriber
    Dialect {
        header: r"(?<time>TIME) +(?<level>TRACE|DEBUG|INFO|WARN|ERROR|FATAL)(?: +\((?<kind>[\w-]+)\))?(?: +\[(?<scope>[^ \]]+)\])?(?: +(?<target>\w+(?:::\w+)*):)?(?: +|$)",
        trailer: Trailer::Logfmt,
        ..UNKNOWN
    },
    // Syslog by RFC 5424
    Dialect {
        header: r#"<(?<priority>\d{1,3})>1 (?:-|(?<time>TIME)) (?:-|(?<host>\S+)) (?:-|(?<app_name>\S+)) (?:-|(?<pid>\S+)) (?:-|(?<msgid>\S+)) (?:-|(?<structured_data>(?:\[(?:[^\]"]|"(?:[^"\\]|\\.)*")*\])+))(?: (?:\xEF\xBB\xBF)?|$)"#,
        ..SYSLOG
    },
    // And by RFC 3164
    Dialect {
        header: r"<(?<priority>\d{1,3})>(?<time>[A-Z][a-z]{2} [ \d]\d CLOCK|TIME) (?:(?<host>\S*[^\s:]) )?(?<app_name>[^\s:\[]+)(?:\[(?<pid>\d+)\])?: ",
        ..SYSLOG
    },
    // hedgelog's `journal`, and any other line with a priority for systemd
    Dialect {
        header: r"<(?<level>[0-7])>(?:(?:TRACE|DEBUG|INFO|WARN|ERROR|FATAL)(?: +|$))?(?:\((?<kind>[\w-]+)\) )?(?:\[(?<scope>[^ \]]+)\] )?(?:(?<target>\w+(?:::\w+)*):(?: |$))?",
        trailer: Trailer::Logfmt,
        level: &["level"],
        scale: Scale::SYSLOG,
        ..UNKNOWN
    },
    // klog and glog
    Dialect {
        header: r"(?<level>[IWEF])(?<time>\d{4} \d\d:\d\d:\d\d\.\d+) +(?<pid>\d+) (?<caller>\S+:\d+)\] ",
        trailer: Trailer::Logfmt,
        level: &["level"],
        scale: LETTERS,
        ..UNKNOWN
    },
    // PostgreSQL, with the default log_line_prefix or Debian's
    Dialect {
        header: r"(?<time>\d{4}-\d\d-\d\d [\d:.]+ [\w+-]+) \[(?<pid>\d+)\] (?:(?<user>\S+)@(?<dbname>\S+) )?(?<level>DEBUG\d?|LOG|INFO|NOTICE|WARNING|ERROR|FATAL|PANIC):  ",
        level: &["level"],
        scale: POSTGRESQL,
        ..UNKNOWN
    },
    // MySQL
    Dialect {
        header: r"(?<time>TIME) +(?<thread>\d+) \[(?<level>Note|System|Warning|ERROR)\] (?:\[(?<err_code>MY-\d+)\] \[(?<logger>\w+)\] )?",
        level: &["level"],
        scale: MYSQL,
        ..UNKNOWN
    },
    // Redis and Valkey
    Dialect {
        header: r"(?<pid>\d+):(?<role>[CMSX]) (?<time>\d\d \w{3} \d{4} [\d:.]+) (?<level>[.*#-]) ",
        level: &["level"],
        scale: Scale::words(&[(".", DEBUG), ("-", VERBOSE), ("*", NOTICE), ("#", WARN)]),
        ..UNKNOWN
    },
    // Monolog's lines, which Laravel and Symfony write
    Dialect {
        header: r"\[(?<time>TIME)\] (?<logger>[\w.-]+)\.(?<level>[A-Z]+): ",
        trailer: Trailer::Json,
        ..UNKNOWN
    },
    // Logback and Log4j, whose default patterns have no date
    Dialect {
        header: r"(?:(?<time>TIME)|(?<clock>CLOCK)) \[(?<thread>[^\]]+)\] (?<level>LEVEL) +(?<logger>\S+) --? ",
        ..UNKNOWN
    },
    // Python's logging, as it is by default
    Dialect { header: r"(?<level>LEVEL):(?<logger>[\w.-]+):", ..UNKNOWN },
    // And as its manual sets it up
    Dialect { header: r"(?<time>TIME) - (?<logger>\S+) - (?<level>LEVEL) - ", ..UNKNOWN },
    // loguru
    Dialect { header: r"(?<time>TIME) \| (?<level>LEVEL) *\| (?<caller>\S+) - ", ..UNKNOWN },
    // NLog
    Dialect { header: r"(?<time>TIME)\|(?<level>[A-Za-z]+)\|(?<logger>[^|]*)\|", ..UNKNOWN },
    // Serilog's console
    Dialect { header: r"\[(?<clock>CLOCK) (?<level>VRB|DBG|INF|WRN|ERR|FTL)\] ", ..UNKNOWN },
    // env_logger
    Dialect { header: r"\[(?<time>TIME) (?<level>LEVEL) *(?<target>[^ \]]+)?\] ", ..UNKNOWN },
    // Celery
    Dialect { header: r"\[(?<time>TIME): (?<level>LEVEL)/(?<process>[^\]]+)\] ", ..UNKNOWN },
    // gunicorn
    Dialect { header: r"\[(?<time>TIME)\] \[(?<pid>\d+)\] \[(?<level>LEVEL)\] ", ..UNKNOWN },
    // uvicorn
    Dialect { header: r"(?<level>LEVEL):  +", ..UNKNOWN },
    // Ruby's Logger
    Dialect {
        header: r"[DIWEF], \[(?<time>TIME) ?#(?<pid>\d+)\] +(?<level>LEVEL) -- (?<logger>\S+)?:(?: |$)",
        ..UNKNOWN
    },
    // The console of Microsoft.Extensions.Logging, with `SingleLine`
    Dialect {
        header: r"(?:(?<time>TIME) ?)?(?<level>trce|dbug|info|warn|fail|crit): (?<logger>\S+)\[(?<EventId>\d+)\] ",
        level: &["level"],
        scale: Scale::words(&[("fail", ERROR)]),
        ..UNKNOWN
    },
    // Elasticsearch
    Dialect {
        header: r"\[(?<time>TIME)\]\[(?<level>LEVEL) *\]\[(?<logger>[^ \]]+) *\] ",
        ..UNKNOWN
    },
    // Tomcat
    Dialect {
        header: r"(?<time>\d\d-\w{3}-\d{4} CLOCK) (?<level>[A-Z]+) \[(?<thread>[^\]]+)\] (?<logger>\S+) ",
        ..UNKNOWN
    },
    // The error log of Apache's httpd
    Dialect {
        header: r"\[(?<time>\w{3} \w{3} \d\d CLOCK \d{4})\] \[(?<logger>\w+)?:(?<level>\w+)\] \[pid (?<pid>\d+)(?::tid (?<tid>\d+))?\] ",
        ..UNKNOWN
    },
    // A time and a short level: the consoles of zerolog and tint
    Dialect {
        header: r"(?:(?<time>TIME)|(?<clock>\d\d?:\d\d[AP]M)) (?<level>TRC|DBG|INF|WRN|ERR|FTL) ",
        trailer: Trailer::Logfmt,
        ..UNKNOWN
    },
    // A time and a level in small letters, as winston's manual sets it up
    Dialect {
        header: r"(?<time>TIME) (?:\[(?<label>[^\]]+)\] )?(?<level>silly|debug|verbose|info|warn|error): ",
        trailer: Trailer::Json,
        ..UNKNOWN
    },
    // A time and a level in brackets: structlog, log4js, hclog, nginx and Serilog's files
    Dialect {
        header: r"\[?(?<time>TIME)\]? \[(?<level>[A-Za-z]+) *\]:? +",
        trailer: Trailer::Logfmt,
        ..UNKNOWN
    },
    // A time and a level in capitals: Go's slog, Flask, Logbook and many more
    Dialect {
        header: r"\[?(?<time>TIME)\]?(?: +| [|-] )(?<level>LEVEL):?(?: +[|-])? +",
        trailer: Trailer::Logfmt,
        ..UNKNOWN
    },
];
