//! Which proxy, if any, the environment names for an address.
//!
//! The HTTP client's own choice takes `HTTPS_PROXY` for plain HTTP too, and for loopback.

use std::io;
use std::net::IpAddr;

use ureq::Proxy;

use crate::address::{Address, split_port};
use crate::invalid;

/// The proxy for `address`, from the variables that `variable` looks up.
pub(super) fn choose(
    address: &Address,
    variable: impl Fn(&str) -> Option<String>,
) -> io::Result<Option<Proxy>> {
    let either_case = |name: &str| {
        let mut names = [name.to_owned(), name.to_ascii_uppercase()].into_iter();
        names.find_map(|name| variable(&name).map(|value| (name, value)))
    };
    let is_exempt =
        |(_, list): (_, String)| list.split([',', ' ']).any(|rule| exempts(rule, address));
    if is_local(address) || either_case("no_proxy").is_some_and(is_exempt) {
        return Ok(None);
    }
    either_case(&format!("{}_proxy", address.scheme))
        .or_else(|| either_case("all_proxy"))
        .map(|(name, url)| {
            Proxy::new(&url).map_err(|_| invalid(format!("{name} is not a valid proxy URL")))
        })
        .transpose()
}

fn is_local(address: &Address) -> bool {
    match address.ip() {
        Some(ip) => ip.to_canonical().is_loopback() || ip.is_unspecified(),
        None => is_within(&address.host, "localhost"),
    }
}

/// Whether one entry of `NO_PROXY` covers `address`: `*`, a domain, an IP address or a network.
fn exempts(rule: &str, address: &Address) -> bool {
    if let Some((network, bits)) = rule.split_once('/') {
        return match (address.ip(), network.parse(), bits.parse::<u32>()) {
            (Some(IpAddr::V4(ip)), Ok(IpAddr::V4(network)), Ok(bits)) => {
                (ip.to_bits() ^ network.to_bits()).leading_zeros() >= bits
            }
            (Some(IpAddr::V6(ip)), Ok(IpAddr::V6(network)), Ok(bits)) => {
                (ip.to_bits() ^ network.to_bits()).leading_zeros() >= bits
            }
            _ => false,
        };
    }
    let (host, port) = if rule.parse::<IpAddr>().is_ok() { (rule, None) } else { split_port(rule) };
    let host = host.trim_matches(['*', '.', '[', ']']).to_ascii_lowercase();
    let covers_host = match address.ip() {
        Some(ip) => host.parse() == Ok(ip),
        None => !host.is_empty() && is_within(&address.host, &host),
    };
    rule == "*" || (covers_host && port.is_none_or(|port| port.parse() == Ok(address.port)))
}

fn is_within(host: &str, domain: &str) -> bool {
    let subdomain = host.trim_end_matches('.').strip_suffix(domain);
    subdomain.is_some_and(|subdomain| subdomain.is_empty() || subdomain.ends_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The host of the chosen proxy. Nothing is resolved or connected to.
    fn chosen(url: &str, variables: &[(&str, &str)]) -> io::Result<Option<String>> {
        let address = Address::parse(url, crate::client::SCHEMES)?;
        let variable = |name: &str| {
            variables.iter().find(|(known, _)| *known == name).map(|(_, value)| (*value).to_owned())
        };
        Ok(choose(&address, variable)?.map(|proxy| proxy.host().to_owned()))
    }

    #[test]
    fn each_scheme_has_its_own_variable() {
        let both = [("HTTPS_PROXY", "http://secure.test:1"), ("all_proxy", "all.test:1")];
        assert_eq!(chosen("https://logs.test", &both).unwrap().unwrap(), "secure.test");
        assert_eq!(chosen("http://logs.test", &both).unwrap().unwrap(), "all.test");
        assert_eq!(chosen("http://logs.test", &both[..1]).unwrap(), None);
    }

    #[test]
    fn loopback_and_listed_hosts_are_reached_directly() {
        let list = "a.test, .b.test,*.C.test,d.test:81,192.0.2.0/25,2001:db8::1,,";
        let variables = [("ALL_PROXY", "proxy.test:1"), ("NO_PROXY", list)];
        let is_direct = |host| chosen(&format!("http://{host}"), &variables).unwrap().is_none();
        for host in ["localhost:1", "127.0.0.9", "[::1]:1", "a.test", "x.a.test", "x.b.test"] {
            assert!(is_direct(host), "{host}");
        }
        for host in ["x.c.test", "d.test:81", "192.0.2.127", "[2001:db8::1]"] {
            assert!(is_direct(host), "{host}");
        }
        for host in ["xa.test", "d.test", "192.0.2.128", "[2001:db8::2]", "localhost.test"] {
            assert!(!is_direct(host), "{host}");
        }
        let all = [("ALL_PROXY", "proxy.test:1"), ("no_proxy", "*")];
        assert_eq!(chosen("http://logs.test", &all).unwrap(), None);
    }

    #[test]
    fn a_bad_proxy_is_named_but_not_quoted() {
        let error = chosen("http://logs.test", &[("http_proxy", "ftp://me:hunter2@proxy.test")]);
        assert_eq!(error.unwrap_err().to_string(), "http_proxy is not a valid proxy URL");
    }
}
