//! Who may come in, and what a browser may do with what it is sent. Every request passes here.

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

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    form-action 'self'; base-uri 'none'; frame-ancestors 'none'";
const LANGUAGE_COOKIE: &str = "tagproof-lang";

pub struct Guard {
    token: String,
    address: SocketAddr,
    /// The host name that `--listen` gave, if it gave one.
    name: Option<String>,
    usual_lang: Lang,
}

pub fn random_name() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|cause| {
        Error::storage(text!("the system gives no random numbers: {cause}", cause))
    })?;
    Ok(hex::compact(&bytes).to_lowercase())
}

impl Guard {
    pub fn new(address: SocketAddr, as_given: Option<&str>, usual_lang: Lang) -> Result<Self> {
        let name = as_given
            .and_then(|given| Some(given.rsplit_once(':')?.0.to_lowercase()))
            .filter(|name| !name.is_empty());
        Ok(Self { token: random_name()?, address, name, usual_lang })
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

    /// Cookies are shared by all of a host's ports.
    fn cookie_name(&self) -> String {
        format!("tagproof-{}", self.address.port())
    }

    /// Another site can have its own name point here, and so pass for the same origin. It cannot do
    /// that with an IP address, or with a name that the lab chose.
    fn is_own(&self, host: &str) -> bool {
        let (name, port) =
            host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).unwrap_or((host, "80"));
        let own = self.address.ip();
        let is_own_name = match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(ip) => own.is_unspecified() || ip == own,
            Err(_) if name.eq_ignore_ascii_case("localhost") => {
                own.is_unspecified() || own.is_loopback()
            }
            Err(_) => self.name.as_deref() == Some(&name.to_lowercase()),
        };
        is_own_name && port.parse() == Ok(self.address.port())
    }

    /// Their digests are compared, so that the time taken says nothing about the token.
    fn is_the_token(&self, offered: Option<&str>) -> bool {
        offered.is_some_and(|offered| Sha256::digest(offered) == Sha256::digest(&self.token))
    }
}

fn value_in<'a>(mut pairs: impl Iterator<Item = &'a str>, name: &str) -> Option<&'a str> {
    pairs.find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}

fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|line| line.to_str().ok());
    value_in(lines.flat_map(|line| line.split(';')), name)
}

/// What a request has shown of itself.
struct Caller {
    is_let_in: bool,
    lang: Lang,
    /// To be set, if it is let in.
    cookies: Vec<String>,
}

impl Guard {
    fn look_at(&self, request: &Request) -> Caller {
        let headers = request.headers();
        let in_the_url =
            |name| value_in(request.uri().query().unwrap_or_default().split('&'), name);
        let host =
            headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        let is_same_origin =
            headers.get(header::ORIGIN).is_none_or(|origin| *origin == format!("http://{host}"));
        let has_the_token = self.is_the_token(in_the_url("token"));
        let has_the_cookie = self.is_the_token(cookie(headers, &self.cookie_name()));

        let asked = in_the_url("lang").filter(|code| ["en", "zh"].contains(code));
        let lang = match asked.or(cookie(headers, LANGUAGE_COOKIE)) {
            Some("en") => Lang::En,
            Some("zh") => Lang::Zh,
            _ => self.usual_lang,
        };
        let cookies = [
            has_the_token.then(|| {
                format!("{}={}; Path=/; HttpOnly; SameSite=Strict", self.cookie_name(), self.token)
            }),
            asked.map(|code| format!("{LANGUAGE_COOKIE}={code}; Path=/; SameSite=Strict")),
        ];
        Caller {
            is_let_in: self.is_own(host) && is_same_origin && (has_the_token || has_the_cookie),
            lang,
            cookies: cookies.into_iter().flatten().collect(),
        }
    }
}

pub async fn check(
    State(station): State<Arc<Station>>,
    mut request: Request,
    next: Next,
) -> Response {
    let Caller { is_let_in, lang, cookies } = station.guard.look_at(&request);
    if !is_let_in {
        let why = text!("Open the address that `tagproof station` printed when it started.");
        return protected((StatusCode::FORBIDDEN, why.get(lang).to_owned()).into_response());
    }
    request.extensions_mut().insert(lang);
    let mut response = next.run(request).await;
    for cookie in cookies.into_iter().filter_map(|cookie| HeaderValue::try_from(cookie).ok()) {
        response.headers_mut().append(header::SET_COOKIE, cookie);
    }
    protected(response)
}

fn protected(mut response: Response) -> Response {
    let rules = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    for (name, value) in rules {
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
    fn hosts(#[case] listening: &str, #[case] host: &str, #[case] is_own: bool) {
        let guard = Guard::new(listening.parse().unwrap(), Some(listening), Lang::En).unwrap();
        assert_eq!(guard.is_own(host), is_own);
    }

    #[rstest]
    #[case("0.0.0.0:8400", "http://127.0.0.1:8400/?token=", false)]
    #[case("192.0.2.7:8400", "http://192.0.2.7:8400/?token=", false)]
    #[case("[::1]:8400", "http://[::1]:8400/?token=", true)]
    fn addresses(#[case] listening: &str, #[case] url: &str, #[case] is_on_loopback: bool) {
        let guard = Guard::new(listening.parse().unwrap(), None, Lang::En).unwrap();
        assert_eq!((guard.url().starts_with(url), guard.is_on_loopback()), (true, is_on_loopback));
    }
}
