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
    ] {
        let error = error(&format!("output = {{ {output} }}"));
        assert!(error.contains(cause), "{error}");
    }
}

#[cfg(feature = "full")]
mod sent {
    use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
    use std::net::{TcpListener, UdpSocket};
    use std::thread;
    use std::time::Duration;

    use tracing::info;

    use crate::support::Dir;

    /// The first request of the output that `keys` describe: its head in lower case, then its body.
    fn request(keys: &str) -> String {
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
        // In a child, so that no proxy or `OTEL_*` variable of this machine applies.
        let child = Dir::with(&format!("level = 'warn'\n[[output]]\nurl = '{url}'\n{keys}"))
            .run(&[("KEY", "k-1234567890")]);
        assert!(child.status.success(), "{child:?}");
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
