//! Network outputs, against receivers of the tests' own on loopback.

use crate::support::error;

#[test]
fn what_needs_a_feature_says_which_or_works() {
    for (config, feature, is_on) in [
        ("output = { to = 'loki', url = '' }", "loki", cfg!(feature = "loki")),
        ("output = { to = 'otlp', url = '' }", "otlp", cfg!(feature = "otlp")),
        ("output = { to = 'http', url = '' }", "http", cfg!(feature = "http")),
        ("output = { to = 'syslog', url = '' }", "syslog", cfg!(feature = "syslog")),
        (
            "output = { to = 'elasticsearch', url = '' }",
            "elasticsearch",
            cfg!(feature = "elasticsearch"),
        ),
        ("output = { to = 'journald', zebra = 1 }", "journald", cfg!(feature = "journald")),
        ("output = { to = 'dated_file', path = '' }", "appender", cfg!(feature = "appender")),
        (
            "enrich = { opentelemetry = true, zebra = 1 }",
            "opentelemetry",
            cfg!(feature = "opentelemetry"),
        ),
    ] {
        let error = error(config);
        assert!(error.starts_with("config, line 1, key `"), "{error}");
        assert_eq!(error.contains(&format!("Cargo feature `{feature}`")), !is_on, "{error}");
    }
}

#[cfg(feature = "full")]
#[test]
fn an_address_and_a_facility_are_checked_on_loading() {
    for (output, cause) in [
        ("to = 'loki', url = 'http://127.0.0.1:99999/push'", "url`: the URL's port"),
        ("to = 'http', url = '127.0.0.1'", "must start with http:// or https://"),
        ("to = 'syslog', url = 'udp://127.0.0.1', facility = 'nope'", "unknown facility `nope`"),
        ("to = 'syslog', url = 'unix://dev/log'", "has a full path"),
        ("to = 'otlp', spool = ''", "spool`: the path is empty"),
        ("to = 'otlp', spool = { max_size = '1GB' }", "the key `path` is missing"),
    ] {
        let error = error(&format!("output = {{ {output} }}"));
        assert!(error.contains(cause), "{error}");
    }
}

#[cfg(feature = "http")]
#[test]
fn two_outputs_cannot_share_a_spool() {
    let error = error(
        "[[output]]\nto = 'http'\nurl = 'http://127.0.0.1:1'\nspool = 'kept'\n\
         [[output]]\nto = 'http'\nurl = 'http://127.0.0.1:2'\nspool = { path = './kept/' }",
    );
    assert!(error.contains("line 8") && error.contains("another output has this"), "{error}");
}

#[cfg(feature = "full")]
mod sent {
    use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
    use std::net::{TcpListener, UdpSocket};
    use std::thread;
    use std::time::Duration;

    use tracing::info;

    use crate::support::{Dir, messages, records};

    /// The first request of the output that `keys` describe: its head in lower case, then its body.
    fn request(keys: &str) -> String {
        request_of(|url| {
            // In a child, so that no proxy or `OTEL_*` variable of this machine applies.
            let child = Dir::with(&format!("level = 'warn'\n[[output]]\nurl = '{url}'\n{keys}"))
                .run(&[("KEY", "k-1234567890")]);
            assert!(child.status.success(), "{child:?}");
        })
    }

    /// The first request that `send` makes to the URL that it is given.
    fn request_of(send: impl FnOnce(&str)) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/in/_bulk", listener.local_addr().unwrap());
        let receiver = thread::spawn(move || {
            let mut stream = BufReader::new(listener.accept().unwrap().0);
            let mut head = String::new();
            while !head.ends_with("\r\n\r\n") {
                assert!(stream.read_line(&mut head).unwrap() > 0);
            }
            let head = head.to_lowercase();
            let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
            let mut body = vec![0; length.unwrap().parse().unwrap()];
            stream.read_exact(&mut body).unwrap();
            let reply = r#"{"errors":false}"#;
            write!(
                stream.get_mut(),
                "HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{reply}",
                reply.len()
            )
            .unwrap();
            head + &String::from_utf8_lossy(&body)
        });
        send(&url);
        receiver.join().unwrap()
    }

    #[test]
    fn each_http_output_sends_as_it_is_told() {
        for (keys, marks) in [
            (
                "to = 'loki'\nlabels.app = 'shop'\nlevel_label = true\nformat = 'logfmt'",
                &[r#""app":"shop""#, r#""level":"warn""#, "msg=careful"][..],
            ),
            (
                "to = 'otlp'\nencoding = 'json'\nresource = { 'service.name' = 'shop' }",
                &["resourceLogs", "service.name", "shop", "careful"],
            ),
            (
                "to = 'otlp'\nencoding = 'json'\nmax_attributes = 1\nmax_attribute_bytes = '64KB'\n\
                 max_body_bytes = '1MB'",
                &[r#""droppedAttributesCount":2"#],
            ),
            ("to = 'loki'\nmax_line_bytes = 20", &["[cut]"]),
            ("to = 'elasticsearch'\ndocument_ids = false", &[r#"{"create":{}}"#]),
            (
                "to = 'elasticsearch'\nindex = 'shop'\nschema.omit = 'ssn'",
                &["shop", r#""log.level":"warn""#],
            ),
            (
                "to = 'http'\nbody = 'splunk'\nenvelope.index = 'main'\nheaders.X-Key = '${KEY}'",
                &["x-key: k-1234567890", r#""index":"main""#],
            ),
            (
                "to = 'http'\ngzip = true\ntimeout = '30s'\nbatch_records = 5\nbatch_bytes = '1MB'\ninterval = '1s'\n\
                 queue_bytes = '2MB'\noverflow = 'block'\nretry_for = '1m'\nbackoff = { first = '1s', longest = '2s' }",
                &["post /in/_bulk", "content-encoding: gzip"],
            ),
        ] {
            let request = request(keys);
            assert!(marks.iter().all(|mark| request.contains(mark)), "{request}");
        }
    }

    #[test]
    fn a_spool_keeps_what_an_earlier_run_could_not_send() {
        let config = |url: &str, top: &str, spool: &str| {
            format!("{top}\n[[output]]\nto = 'loki'\nurl = '{url}'\nspool = {spool}")
        };
        let silent = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", silent.local_addr().unwrap());
        let dir = Dir::with(&config(&url, "level = 'warn'\nflush_timeout = '3s'", "'kept'"));
        dir.run(&[]);
        let request = request_of(|url| {
            dir.save(&config(url, "level = 'off'", "{ path = 'kept', max_size = '10MB' }"));
            dir.run(&[]);
        });
        assert!(request.contains("careful"), "{request}");
    }

    #[test]
    fn a_variable_adds_otlp_beside_the_other_outputs() {
        // With no file, with one that has no outputs, and with one that has.
        for (path, config) in [("", ""), ("log.toml", ""), ("log.toml", "output.to = 'stderr'")] {
            let request = request_of(|url| {
                let child = Dir::with(config).run(&[
                    ("HEDGELOG_CONFIG", path),
                    ("HEDGELOG_LEVEL", "warn"),
                    ("HEDGELOG_SHIP", " OTLP, otlp"),
                    ("OTEL_EXPORTER_OTLP_ENDPOINT", url),
                ]);
                assert_eq!(messages(&records(child.stderr)), ["careful"]);
            });
            assert!(request.contains("/v1/logs") && request.contains("careful"), "{request}");
        }
    }

    #[test]
    fn each_variable_that_is_ignored_has_a_json_record_before_the_programs() {
        let ignored = [
            ("OTEL_LOGS_EXPORTER", "console"),
            ("OTEL_EXPORTER_OTLP_PROTOCOL", "thrift"),
            ("OTEL_EXPORTER_OTLP_COMPRESSION", "zstd"),
        ];
        request_of(|url| {
            let usual = [("HEDGELOG_SHIP", "otlp"), ("OTEL_EXPORTER_OTLP_ENDPOINT", url)];
            let child = Dir::with("level = 'warn'").run(&[&usual[..], &ignored].concat());
            let records = records(child.stderr);
            let [reports @ .., "careful"] = &messages(&records)[..] else { panic!("{records:?}") };
            assert_eq!(reports.len(), ignored.len(), "{reports:?}");
            assert!(reports.iter().zip(ignored).all(|(report, (name, _))| report.contains(name)));
        });
    }

    #[test]
    fn the_variable_adds_no_second_output_to_a_receiver() {
        let other = TcpListener::bind("127.0.0.1:0").unwrap();
        other.set_nonblocking(true).unwrap();
        let address = format!("http://{}", other.local_addr().unwrap());
        request_of(|url| {
            Dir::with(&format!(
                "level = 'warn'\noutput = {{ to = 'otlp', name = 'a', url = '{url}' }}"
            ))
            .run(&[("HEDGELOG_SHIP", "otlp"), ("OTEL_EXPORTER_OTLP_ENDPOINT", &address)]);
        });
        assert_eq!(other.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn local_sockets_get_what_they_are_told() {
        for (keys, marks) in [
            (
                "to = 'journald', socket = 'DIR/socket'",
                ["PRIORITY=6\n", "SYSLOG_IDENTIFIER=shop\n"],
            ),
            ("to = 'syslog', url = 'unix://DIR/socket'", ["<14>", " shop["]),
        ] {
            let dir = Dir::with(&format!("output = {{ {keys}, app_name = 'shop' }}"));
            let socket = std::os::unix::net::UnixDatagram::bind(dir.path("socket")).unwrap();
            socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
            dir.log(|| info!("x"));
            let mut datagram = [0; 2048];
            let length = socket.recv(&mut datagram).unwrap();
            let message = String::from_utf8_lossy(&datagram[..length]);
            assert!(marks.iter().all(|mark| message.contains(mark)), "{message}");
        }
    }

    #[test]
    fn syslog_sends_as_it_is_told() {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let keys = "to = 'syslog'\nfacility = 'local0'\nhostname = 'web1'\napp_name = 'shop'";
        Dir::with(&format!("[[output]]\nurl = 'udp://{}'\n{keys}", socket.local_addr().unwrap()))
            .log(|| info!("x"));
        let mut datagram = [0; 2048];
        let length = socket.recv(&mut datagram).unwrap();
        let message = String::from_utf8_lossy(&datagram[..length]);
        assert!(message.starts_with("<134>1 ") && message.contains(" web1 shop "), "{message}");
    }

    #[test]
    fn loading_makes_no_connection() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let address = listener.local_addr().unwrap();
        drop(Dir::with(&format!("output = {{ to = 'syslog', url = 'tcp://{address}' }}")).config());
        assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    }
}
