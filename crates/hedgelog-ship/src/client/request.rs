//! What each request carries, however it travels.

use std::borrow::Cow;
use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::GzEncoder;
use hedgelog_core::Link;
use http::{HeaderMap, HeaderName, HeaderValue, header};
use percent_encoding::percent_decode_str;

use super::credentials::Credentials;
use crate::address::Address;
use crate::{Endpoint, invalid};

/// The headers, and all in them and in the address that a report must not show.
pub(super) fn head(
    endpoint: &Endpoint,
    address: &Address,
    content_type: &'static str,
    link: &Link,
) -> io::Result<(HeaderMap, Credentials)> {
    let mut credentials = Credentials::new(link);
    credentials.add_path_and_query(&address.rest);
    let mut headers = HeaderMap::new();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    let basic = address.userinfo.as_deref().map(|userinfo| basic(userinfo, &mut credentials));
    for (name, value) in basic.iter().chain(&endpoint.headers) {
        let (name, value) = (name.trim(), value.trim());
        credentials.add(name, value);
        let (name, value) = checked_header(name, value)?;
        headers.try_insert(name, value).map_err(|_| invalid("there are too many headers"))?;
    }
    Ok((headers, credentials))
}

/// `body` as it travels.
pub(super) fn compressed(body: &[u8], gzip: bool) -> io::Result<Cow<'_, [u8]>> {
    if !gzip {
        return Ok(Cow::Borrowed(body));
    }
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(body)?;
    encoder.finish().map(Cow::Owned)
}

/// The header for a URL's `user:password`.
fn basic(userinfo: &str, credentials: &mut Credentials) -> (String, String) {
    let (user, password) = userinfo.split_once(':').unwrap_or((userinfo, ""));
    // A token often stands alone, in the user's place.
    let secret = if password.is_empty() { user } else { password };
    credentials.add("password", secret);
    credentials.add("password", &percent_decode_str(secret).decode_utf8_lossy());
    let pair: Vec<u8> = percent_decode_str(&format!("{user}:{password}")).collect();
    ("Authorization".to_owned(), format!("Basic {}", BASE64_STANDARD.encode(pair)))
}

pub(crate) fn checked_header(name: &str, value: &str) -> io::Result<(HeaderName, HeaderValue)> {
    // A bad name is not quoted: it is often a whole `Name: value` line.
    let name = HeaderName::try_from(name)
        .map_err(|_| invalid("a header's name is empty, or has a space, colon or the like"))?;
    if [header::CONTENT_LENGTH, header::CONTENT_ENCODING, header::TRANSFER_ENCODING].contains(&name)
    {
        return Err(invalid(format!("the header {name} is set by hedgelog")));
    }
    let mut value = HeaderValue::try_from(value)
        .ok()
        .filter(|_| value.is_ascii())
        .ok_or_else(|| invalid(format!("the value of the header {name} is not printable ASCII")))?;
    value.set_sensitive(true);
    Ok((name, value))
}
