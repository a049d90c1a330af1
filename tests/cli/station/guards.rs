//! These tests show that only the browser with the token can use the station, and that input is limited.

use rstest::rstest;

use super::client::Station;
use crate::harness::*;

const STATION_ROUTES: &str = "GET /, GET /new, POST /new, GET /plan, GET /picks, PUT /uploads, GET /readers, POST /readers, \
    POST /readers/find, POST /readers/judge, GET /assets/station.css, GET /no-such-page";
const RUN_ROUTES: &str = "GET , GET /events, GET /picks, GET /files/report.html, GET /entries/finish, POST /entries/finish, \
    POST /answer, POST /move, POST /pause, POST /resume, POST /log, POST /lost, POST /retest, POST /reissue";

/// Starts a station that has a finished lot. Also returns the path of the lot's page.
fn station_with_a_lot(lab: &Lab, more: &str) -> (Station, String) {
    let result = lab
        .write("suite.toml", FINISH_ONLY)
        .json(&format!("inspect --lot-size 5 --suite suite.toml --seed 7 {more}"), 0);
    (Station::start(lab, ""), format!("/runs/{}", result["run"].as_str().unwrap()))
}

#[test]
fn every_route_needs_the_token() {
    let lab = Lab::new();
    let (station, run) = station_with_a_lot(&lab, "");
    let run_paths = RUN_ROUTES.split(", ").map(|request| request.replace(' ', &format!(" {run}")));
    let wrong_cookie = station.cookie().replace(&station.token, &"0".repeat(32));
    for request in STATION_ROUTES.split(", ").map(str::to_owned).chain(run_paths) {
        for query in ["", "?token=", &format!("?token={}", &station.token[1..])] {
            let reply = station
                .request(&format!("{request}{query}"), &[&wrong_cookie], b"")
                .has_status(403);
            assert!(!reply.head.contains("set-cookie"), "{request}");
        }
    }
}

#[test]
fn the_token_sets_a_cookie_that_scripts_and_other_sites_cannot_use() {
    let lab = Lab::new();
    let (station, other) = (Station::start(&lab, ""), Station::start(&lab, ""));
    assert!(
        station.host.starts_with("127.0.0.1:")
            && station.token.len() == 32
            && station.token != other.token
    );
    let head =
        station.request(&format!("GET /?token={}", station.token), &[], b"").has_status(200).head;
    let cookie = station.cookie().replace("Cookie", "set-cookie");
    assert!(head.contains(&format!("{cookie}; Path=/; HttpOnly; SameSite=Strict")), "{head}");
    assert!(
        head.contains("content-security-policy: default-src 'none'; script-src 'self';"),
        "{head}"
    );
    assert!(head.contains("x-content-type-options: nosniff"), "{head}");
    other.request("GET /", &[&station.cookie()], b"").has_status(403);
}

#[rstest]
#[case("Host: rebound.example:PORT", 403)]
#[case("Host: localhost:PORT", 200)]
#[case("Origin: http://other.example", 403)]
#[case("Origin: http://127.0.0.1:1", 403)]
#[case("Origin: null", 403)]
#[case("Origin: http://127.0.0.1:PORT", 200)]
fn the_token_is_not_enough_from_another_site(#[case] header: &str, #[case] status: u16) {
    let lab = Lab::new();
    let station = Station::start(&lab, "");
    let header = header.replace("PORT", station.host.rsplit(':').next().unwrap());
    station.request("PUT /uploads", &[&station.cookie(), &header], b"uid").has_status(status);
}

#[test]
fn only_a_runs_reports_are_served() {
    let lab = Lab::new();
    let (station, run) = station_with_a_lot(&lab, "");
    lab.write("reports/report.html", "private")
        .write(&format!("reports{run}/notes.txt"), "private");
    let report = station.get(&format!("{run}/files/report.html")).has_status(200);
    assert!(
        report.head.contains("default-src 'none'; style-src 'unsafe-inline';"),
        "{}",
        report.head
    );
    for path in [
        "notes.txt",
        "..%2Ftagproof.sqlite",
        "../../report.html",
        "..%5C..%5Creport.html",
        "report.pdf",
    ] {
        station.get(&format!("{run}/files/{path}")).has_status(404);
    }
    for path in [
        "/runs/../files/report.html",
        "/runs/%2E%2E/files/report.html",
        "/assets/..%2F..%2Fsuite.toml",
    ] {
        station.get(path).has_status(404);
    }
}

#[test]
fn a_request_has_a_size_limit() {
    let lab = Lab::new();
    let station = Station::start(&lab, "");
    station
        .request("PUT /uploads", &[&station.cookie()], &vec![b'0'; (64 << 20) + 1])
        .has_status(413);
    station.post("/new", &"a".repeat((4 << 20) + 1)).has_status(413);
    station.get("/").has_status(200);
}

#[test]
fn users_text_stays_text() {
    let lab = Lab::new();
    let (station, run) = station_with_a_lot(&lab, "--lot-id <u>L --supplier <u>S");
    let plan = "/picks?rig=sim&seed=1&lot_size=5&lot_id=%3Cu%3E";
    for path in [
        "/",
        &run,
        &format!("{run}/picks"),
        &format!("{run}/entries/finish"),
        plan,
        "/runs/%3Cu%3E",
    ] {
        assert!(!station.get(path).shows("&lt;u&gt;").body.contains("<u>"), "{path}");
    }
}

#[test]
fn an_address_that_is_in_use_is_refused() {
    let lab = Lab::new();
    let station = Station::start(&lab, "");
    lab.run(&format!("station --no-open --listen {}", station.host))
        .refuses("address_in_use", &[&format!("--listen {}", station.host)]);
}
