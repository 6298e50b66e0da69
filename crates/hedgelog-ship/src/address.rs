//! The parts of a URL. No error quotes one, because any part may be a credential.

use std::net::{IpAddr, Ipv6Addr};
use std::{fmt, io};

use crate::invalid;

/// A checked URL. It displays as its origin: a path or query may hold a token.
pub(crate) struct Address {
    pub(crate) scheme: &'static str,
    /// `user:password`, still percent-encoded.
    pub(crate) userinfo: Option<String>,
    /// In lower case, and without the brackets of an IPv6 address.
    pub(crate) host: String,
    pub(crate) port: u16,
    /// The path and query.
    pub(crate) rest: String,
}

impl Address {
    /// Reads `url`, which must have one of `schemes`. Each comes with its default port.
    pub(crate) fn parse(url: &str, schemes: &[(&'static str, u16)]) -> io::Result<Self> {
        let known = url.trim().split_once("://").and_then(|(scheme, tail)| {
            Some((*schemes.iter().find(|(name, _)| name.eq_ignore_ascii_case(scheme))?, tail))
        });
        let Some(((scheme, default_port), tail)) = known else {
            let starts: Vec<_> = schemes.iter().map(|(name, _)| format!("{name}://")).collect();
            return Err(invalid(format!("the URL must start with {}", starts.join(" or "))));
        };
        let (authority, rest) = tail.split_at(tail.find(['/', '?', '#']).unwrap_or(tail.len()));
        // In `https://user:12/34@host`, half of the password would pass for a port.
        if rest.contains('@') {
            return Err(invalid(
                "the URL is ambiguous: percent-encode `/`, `?` and `#` in a password, \
                 and `@` in a path or query",
            ));
        }
        let (userinfo, place) = match authority.rsplit_once('@') {
            Some((userinfo, place)) => (Some(userinfo.to_owned()), place),
            None => (None, authority),
        };
        let (host, port) = split_port(place);
        let is_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_');
        let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(ip) if ip.parse::<Ipv6Addr>().is_ok() => ip,
            None if !host.is_empty() && host.chars().all(is_name) => host,
            _ => return Err(invalid("the URL has no valid host")),
        };
        let port = port
            .map_or(Some(default_port), |port| port.parse().ok().filter(|&port| port != 0))
            .ok_or_else(|| invalid("the URL's port is not a number from 1 to 65535"))?;
        let rest = rest.split('#').next().unwrap_or_default().to_owned();
        Ok(Self { scheme, userinfo, host: host.to_ascii_lowercase(), port, rest })
    }

    /// Whether the connection is encrypted.
    pub(crate) fn is_tls(&self) -> bool {
        matches!(self.scheme, "https" | "tls")
    }

    /// The host, if it is an IP address.
    pub(crate) fn ip(&self) -> Option<IpAddr> {
        self.host.parse().ok()
    }
}

/// Splits `host:port` or `[ip]:port`.
pub(crate) fn split_port(place: &str) -> (&str, Option<&str>) {
    match place.rsplit_once(':') {
        Some((host, port)) if !place.ends_with(']') => (host, Some(port)),
        _ => (place, None),
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ip() {
            Some(IpAddr::V6(_)) => write!(f, "{}://[{}]", self.scheme, self.host)?,
            _ => write!(f, "{}://{}", self.scheme, self.host)?,
        }
        // This is also the `Host` header, and some gateways do not know theirs with a default port.
        match (self.scheme, self.port) {
            ("http", 80) | ("https", 443) => Ok(()),
            (_, port) => write!(f, ":{port}"),
        }
    }
}
