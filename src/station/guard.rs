//! This module controls access to the station. It checks every request's token, host and origin, and adds
//! security headers to every response.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use sha2::{Digest, Sha256};

use super::Station;
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::{Lang, text};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    form-action 'self'; base-uri 'none'; frame-ancestors 'none'";
const LANGUAGE_COOKIE: &str = "tagproof-lang";

pub struct AccessGuard {
    token: String,
    address: SocketAddr,
    /// The host name from `--listen`, if it had one.
    host_name: Option<String>,
    default_lang: Lang,
}

/// Returns 128 random bits as hex, for use as a token or an id that cannot be guessed.
pub fn random_id() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|cause| {
        Error::storage(text!(
            "the operating system could not provide random numbers: {cause}",
            cause
        ))
    })?;
    Ok(hex::compact(&bytes).to_lowercase())
}

impl AccessGuard {
    pub fn new(
        address: SocketAddr,
        listen_argument: Option<&str>,
        default_lang: Lang,
    ) -> Result<Self> {
        let host_name = listen_argument
            .and_then(|argument| Some(argument.rsplit_once(':')?.0.to_lowercase()))
            .filter(|name| !name.is_empty());
        Ok(Self { token: random_id()?, address, host_name, default_lang })
    }

    pub fn url(&self) -> String {
        let mut address = self.address;
        match address.ip() {
            IpAddr::V4(any) if any.is_unspecified() => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(any) if any.is_unspecified() => {
                address.set_ip(std::net::Ipv6Addr::LOCALHOST.into())
            }
            _ => {}
        }
        format!("http://{address}/?token={}", self.token)
    }

    pub fn is_on_loopback(&self) -> bool {
        self.address.ip().is_loopback()
    }

    /// Returns the name of the token's cookie. It includes the port, because all ports of a host share
    /// cookies.
    fn cookie_name(&self) -> String {
        format!("tagproof-{}", self.address.port())
    }

    /// Whether a `Host` header names this station.
    ///
    /// This prevents DNS rebinding: another site can point its own name at this computer, and then appear
    /// to be the same origin. It cannot do that with an IP address, or with a name that the lab chose.
    fn is_own_host(&self, host: &str) -> bool {
        let (name, port) =
            host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).unwrap_or((host, "80"));
        let own_ip = self.address.ip();
        let is_own_name = match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(ip) => own_ip.is_unspecified() || ip == own_ip,
            Err(_) if name.eq_ignore_ascii_case("localhost") => {
                own_ip.is_unspecified() || own_ip.is_loopback()
            }
            Err(_) => self.host_name.as_deref() == Some(&name.to_lowercase()),
        };
        is_own_name && port.parse() == Ok(self.address.port())
    }

    /// Whether `offered` is the token. Digests are compared, so that the time taken reveals nothing about
    /// the token.
    fn is_valid_token(&self, offered: Option<&str>) -> bool {
        offered.is_some_and(|offered| Sha256::digest(offered) == Sha256::digest(&self.token))
    }
}

/// Finds the value of `name` among `name=value` pairs.
fn find_value<'a>(mut pairs: impl Iterator<Item = &'a str>, name: &str) -> Option<&'a str> {
    pairs.find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}

fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|line| line.to_str().ok());
    find_value(lines.flat_map(|line| line.split(';')), name)
}

/// The result of checking one request.
struct AccessDecision {
    is_allowed: bool,
    lang: Lang,
    /// The cookies to set if the request is allowed.
    cookies: Vec<String>,
}

impl AccessGuard {
    fn decide(&self, request: &Request) -> AccessDecision {
        let headers = request.headers();
        let query_value =
            |name| find_value(request.uri().query().unwrap_or_default().split('&'), name);
        let host =
            headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        let is_same_origin =
            headers.get(header::ORIGIN).is_none_or(|origin| *origin == format!("http://{host}"));
        let has_token = self.is_valid_token(query_value("token"));
        let has_cookie = self.is_valid_token(cookie(headers, &self.cookie_name()));

        let requested_lang = query_value("lang").filter(|code| ["en", "zh"].contains(code));
        let lang = match requested_lang.or(cookie(headers, LANGUAGE_COOKIE)) {
            Some("en") => Lang::En,
            Some("zh") => Lang::Zh,
            _ => self.default_lang,
        };
        let cookies = [
            has_token.then(|| {
                format!("{}={}; Path=/; HttpOnly; SameSite=Strict", self.cookie_name(), self.token)
            }),
            requested_lang.map(|code| format!("{LANGUAGE_COOKIE}={code}; Path=/; SameSite=Strict")),
        ];
        AccessDecision {
            is_allowed: self.is_own_host(host) && is_same_origin && (has_token || has_cookie),
            lang,
            cookies: cookies.into_iter().flatten().collect(),
        }
    }
}

/// Refuses a request that has no access, and passes any other to its handler. Every request goes through
/// this middleware.
pub async fn check_access(
    State(station): State<Arc<Station>>,
    mut request: Request,
    next: Next,
) -> Response {
    let AccessDecision { is_allowed, lang, cookies } = station.guard.decide(&request);
    if !is_allowed {
        let message = text!("Open the address that `tagproof station` printed when it started.");
        return with_security_headers(
            (StatusCode::FORBIDDEN, message.get(lang).to_owned()).into_response(),
        );
    }
    request.extensions_mut().insert(lang);
    let mut response = next.run(request).await;
    for cookie in cookies.into_iter().filter_map(|cookie| HeaderValue::try_from(cookie).ok()) {
        response.headers_mut().append(header::SET_COOKIE, cookie);
    }
    with_security_headers(response)
}

fn with_security_headers(mut response: Response) -> Response {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    for (name, value) in headers {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("127.0.0.1:8400", "127.0.0.1:8400", true)]
    #[case("127.0.0.1:8400", "LocalHost:8400", true)]
    #[case("127.0.0.1:8400", "127.0.0.1:8401", false)]
    #[case("127.0.0.1:8400", "127.0.0.1", false)]
    #[case("127.0.0.1:8400", "192.0.2.7:8400", false)]
    #[case("127.0.0.1:8400", "localhost.example:8400", false)]
    #[case("127.0.0.1:8400", "", false)]
    #[case("[::1]:80", "[::1]", true)]
    #[case("0.0.0.0:8400", "192.0.2.7:8400", true)]
    #[case("0.0.0.0:8400", "other.example:8400", false)]
    fn only_the_stations_own_host_and_port_are_accepted(
        #[case] listening: &str,
        #[case] host: &str,
        #[case] expected: bool,
    ) {
        let guard =
            AccessGuard::new(listening.parse().unwrap(), Some(listening), Lang::En).unwrap();
        assert_eq!(guard.is_own_host(host), expected);
    }

    #[rstest]
    #[case("0.0.0.0:8400", "http://127.0.0.1:8400/?token=", false)]
    #[case("192.0.2.7:8400", "http://192.0.2.7:8400/?token=", false)]
    #[case("[::1]:8400", "http://[::1]:8400/?token=", true)]
    fn the_url_uses_loopback_when_listening_on_all_addresses(
        #[case] listening: &str,
        #[case] url: &str,
        #[case] is_on_loopback: bool,
    ) {
        let guard = AccessGuard::new(listening.parse().unwrap(), None, Lang::En).unwrap();
        assert_eq!((guard.url().starts_with(url), guard.is_on_loopback()), (true, is_on_loopback));
    }
}
