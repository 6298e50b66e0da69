//! Requests over HTTP/1.1.

use std::io::Read;

use ureq::Agent;
use ureq::http::header;
use ureq::unversioned::resolver::DefaultResolver;

use super::answer::{ANSWER_BYTES, Answer};
use super::target::{Session, Target};

/// Keeps a connection open between requests.
#[derive(Default)]
pub(crate) struct Post(Option<Agent>);

impl Session for Post {
    const ALPN: Option<&[u8]> = None;

    fn send<'t>(&mut self, target: &'t Target, body: &[u8]) -> Result<Answer<'t>, ureq::Error> {
        let agent = self.0.get_or_insert_with(|| {
            let (config, dialer) = (target.config.clone(), target.dialer.clone());
            Agent::with_parts(config, dialer, DefaultResolver::default())
        });
        let mut request = agent.post(&target.uri);
        for (name, value) in &target.headers {
            request = request.header(name, value);
        }
        if target.gzip {
            request = request.header(header::CONTENT_ENCODING, "gzip");
        }
        let (head, content) = request.send(&*target.compressed(body)?)?.into_parts();
        let mut answer = Answer::new(head.status, &head.headers, &target.credentials);
        // The status stands even if the rest does not arrive.
        let mut content = content.into_reader().take(ANSWER_BYTES as u64);
        answer.is_broken_off = content.read_to_end(&mut answer.body).is_err();
        Ok(answer)
    }
}
