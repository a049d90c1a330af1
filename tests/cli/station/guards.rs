//! Nobody else gets in.

use rstest::rstest;

use super::client::Station;
use crate::harness::*;

const OF_THE_STATION: &str = "GET /, GET /new, POST /new, GET /plan, GET /picks, PUT /uploads, GET /readers, POST /readers, \
    POST /readers/find, POST /readers/judge, GET /assets/station.css, GET /no-such-page";
const OF_A_RUN: &str = "GET , GET /events, GET /picks, GET /files/report.html, GET /entries/finish, POST /entries/finish, \
    POST /answer, POST /move, POST /pause, POST /resume, POST /log, POST /lost, POST /retest, POST /reissue";

/// With a finished lot, and the path of its page.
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
    let of_the_run = OF_A_RUN.split(", ").map(|request| request.replace(' ', &format!(" {run}")));
    let wrong_cookie = station.cookie().replace(&station.token, &"0".repeat(32));
    for request in OF_THE_STATION.split(", ").map(str::to_owned).chain(of_the_run) {
        for query in ["", "?token=", &format!("?token={}", &station.token[1..])] {
            let reply = station.ask(&format!("{request}{query}"), &[&wrong_cookie], b"").is(403);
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
    let head = station.ask(&format!("GET /?token={}", station.token), &[], b"").is(200).head;
    let cookie = station.cookie().replace("Cookie", "set-cookie");
    assert!(head.contains(&format!("{cookie}; Path=/; HttpOnly; SameSite=Strict")), "{head}");
    assert!(
        head.contains("content-security-policy: default-src 'none'; script-src 'self';"),
        "{head}"
    );
    assert!(head.contains("x-content-type-options: nosniff"), "{head}");
    other.ask("GET /", &[&station.cookie()], b"").is(403);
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
    station.ask("PUT /uploads", &[&station.cookie(), &header], b"uid").is(status);
}

#[test]
fn only_a_runs_reports_are_served() {
    let lab = Lab::new();
    let (station, run) = station_with_a_lot(&lab, "");
    lab.write("reports/report.html", "private")
        .write(&format!("reports{run}/notes.txt"), "private");
    let report = station.get(&format!("{run}/files/report.html")).is(200);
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
        station.get(&format!("{run}/files/{path}")).is(404);
    }
    for path in [
        "/runs/../files/report.html",
        "/runs/%2E%2E/files/report.html",
        "/assets/..%2F..%2Fsuite.toml",
    ] {
        station.get(path).is(404);
    }
}

#[test]
fn what_is_sent_has_a_bound() {
    let lab = Lab::new();
    let station = Station::start(&lab, "");
    station.ask("PUT /uploads", &[&station.cookie()], &vec![b'0'; (64 << 20) + 1]).is(413);
    station.post("/new", &"a".repeat((4 << 20) + 1)).is(413);
    station.get("/").is(200);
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
fn an_address_that_cannot_be_had_is_refused() {
    let lab = Lab::new();
    let station = Station::start(&lab, "");
    lab.run(&format!("station --no-open --listen {}", station.host)).refuses("--listen 127.0.0.1:");
}
