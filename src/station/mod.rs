//! This module is the station: a web server that lets an operator inspect lots in a browser. It provides
//! pages, forms and live updates on top of `app`, and contains no inspection rules.

mod amend;
mod grid;
mod guard;
mod lots;
mod new_lot;
mod page;
mod page_parts;
mod prompt;
mod readers;
mod run_page;
mod uploads;

use std::collections::HashMap;
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post, put};
use tokio::sync::watch;

use self::guard::AccessGuard;
use self::page::RequestContext;
use self::uploads::Uploads;
use crate::app::live::Sittings;
use crate::app::rigs::saved_rigs::{self, RigChoice};
use crate::app::start::RunOptions;
use crate::base::error::{Cause, Error, Result};
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::base::text::text;
use crate::journal::{Store, StoredRun};
use crate::sim::fault::InjectedFault;

/// The address is fixed, so that a page that is still open can reconnect after the station is restarted.
const DEFAULT_ADDRESS: &str = "127.0.0.1:8400";
/// The limit is about ten times the largest real form, which is the grid of sizes for the largest sample.
const MAX_FORM_BYTES: usize = 4 << 20;

/// The settings from the command line. They apply to every run that is started at the station.
pub struct StationSettings {
    pub out: PathBuf,
    pub job: RunOptions,
    /// The default suite for a new lot: a built-in suite's name, or a path.
    pub suite: String,
    /// The value of `--seed`. Without it, each lot gets a random seed.
    pub seed: Option<u64>,
    pub by: Option<String>,
}

/// The state that all requests share.
struct Station {
    settings: StationSettings,
    guard: AccessGuard,
    sittings: Sittings,
    uploads: Uploads,
    /// Notified whenever a run has something new to show.
    changes: watch::Receiver<()>,
    /// The name of the run that each form has started, by the form's id. A form that is sent twice starts
    /// only one run.
    started_runs: Mutex<HashMap<String, String>>,
}

pub struct Server {
    listener: TcpListener,
    station: Arc<Station>,
}

impl Server {
    pub fn bind(address: Option<&str>, settings: StationSettings) -> Result<Self> {
        let (listener, bound) = listen(address)?;
        let (change_sender, changes) = watch::channel(());
        let on_change = Arc::new(move || change_sender.send_replace(()));
        let station = Station {
            guard: AccessGuard::new(bound, address, settings.job.lang)?,
            sittings: Sittings::new(settings.out.clone(), settings.job.allowed.clone(), on_change),
            uploads: Uploads::default(),
            settings,
            changes,
            started_runs: Mutex::default(),
        };
        Ok(Self { listener, station: station.into() })
    }

    /// Returns the station's address, with the token that gives a browser access.
    pub fn url(&self) -> String {
        self.station.guard.url()
    }

    pub fn is_on_loopback(&self) -> bool {
        self.station.guard.is_on_loopback()
    }

    /// Serves requests until `stop` is requested. Returns after every tag under test has been restored.
    pub fn serve(self, stop: &Stop) -> Result<()> {
        let server_error = |cause| {
            Error::storage(text!("the station's web server could not start: {cause}", cause))
        };
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(server_error)?;
        self.listener.set_nonblocking(true).map_err(server_error)?;
        let routes = routes(&self.station);
        runtime.block_on(async {
            let listener =
                tokio::net::TcpListener::from_std(self.listener).map_err(server_error)?;
            tokio::spawn(
                axum::serve(
                    axum::serve::ListenerExt::tap_io(listener, |stream| {
                        drop(stream.set_nodelay(true))
                    }),
                    routes,
                )
                .into_future(),
            );
            while !stop.is_requested() {
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
            Ok::<_, Error>(())
        })?;
        self.station.sittings.interrupt_all();
        self.station.uploads.clear();
        runtime.shutdown_timeout(Duration::from_secs(1));
        Ok(())
    }
}

fn listen(address: Option<&str>) -> Result<(TcpListener, SocketAddr)> {
    let listener = match address {
        None => TcpListener::bind(DEFAULT_ADDRESS).or_else(|_| TcpListener::bind("127.0.0.1:0")),
        Some(address) => match address.trim_start_matches(':').parse::<u16>() {
            Ok(port) => TcpListener::bind(("127.0.0.1", port)),
            Err(_) => TcpListener::bind(address),
        },
    };
    let bound = listener.and_then(|listener| Ok((listener.local_addr()?, listener)));
    let listen_error = |cause: std::io::Error| {
        Error::input(
            cause.into_text().prefixed(format!("--listen {}", address.unwrap_or(DEFAULT_ADDRESS))),
        )
    };
    bound.map(|(bound, listener)| (listener, bound)).map_err(listen_error)
}

fn routes(station: &Arc<Station>) -> Router {
    let run_routes = Router::new()
        .route("/", get(run_page::page))
        .route("/events", get(run_page::events))
        .route("/answer", post(run_page::answer))
        .route("/move", post(run_page::move_on_simulated_bench))
        .route("/pause", post(run_page::pause))
        .route("/resume", post(run_page::resume))
        .route("/picks", get(new_lot::pick_list_of_run))
        .route("/entries/{stage}", get(grid::page).post(grid::save_entries))
        .route("/log", post(amend::add_log))
        .route("/lost", post(amend::withdraw_lost_tag))
        .route("/missing", post(amend::report_missing_tag))
        .route("/waive", post(amend::waive_suspects))
        .route("/close", post(amend::close_run))
        .route("/retest", post(amend::order_retest))
        .route("/reissue", post(lots::reissue))
        .route("/original", get(lots::original_record))
        .route("/files/{name}", get(lots::report_file));
    Router::new()
        .route("/", get(lots::page))
        .route("/new", get(new_lot::page).post(new_lot::start_inspection))
        .route("/plan", get(new_lot::preview_plan))
        .route("/picks", get(new_lot::pick_list_of_form))
        .route(
            "/uploads",
            put(uploads::receive).layer(DefaultBodyLimit::max(uploads::MAX_UPLOAD_BYTES)),
        )
        .route("/readers", get(readers::page).post(readers::save))
        .route("/readers/find", post(readers::find))
        .route("/readers/judge", post(readers::judge))
        .route("/assets/{name}", get(page::asset))
        .nest("/runs/{run}", run_routes)
        .fallback(page::not_found)
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
        .layer(axum::middleware::from_fn_with_state(Arc::clone(station), guard::check_access))
        .with_state(Arc::clone(station))
}

impl RequestContext {
    /// Returns the command line's job in this request's language. `practice_faults` are added if
    /// `faults_checkbox` was ticked. Only a rehearsal has faults, so any other job has them all removed.
    fn job_for_rig(
        &self,
        choice: &RigChoice,
        practice_faults: &[&str],
        faults_checkbox: &str,
    ) -> RunOptions {
        let mut job = RunOptions { lang: self.lang, ..self.station.settings.job.clone() };
        if !faults_checkbox.is_empty() {
            job.faults
                .extend(practice_faults.iter().flat_map(|fault| fault.parse::<InjectedFault>()));
        }
        if !choice.is_rehearsal {
            job.faults.clear();
        }
        job
    }
}

impl Station {
    /// Opens the store, and returns an error unless it has a run with exactly this name. The name comes
    /// from a URL, so it must be checked before it is used, for example in a path.
    fn open_store_for_run(&self, run: &str) -> Result<Store> {
        let store = Store::open(&self.settings.out)?;
        let has_run =
            |store: &Store| store.runs().is_ok_and(|runs| runs.iter().any(|known| known == run));
        store.filter(has_run).ok_or_else(|| Error::input(text!("there is no run `{run}`", run)))
    }

    fn load(&self, run: &str) -> Result<StoredRun> {
        self.open_store_for_run(run)?.load(run)?.unaltered(run)
    }

    fn rig_choice(&self, key: &str) -> Result<RigChoice> {
        let (choices, _) = saved_rigs::choices(&self.settings.job.rigs, &self.settings.out);
        choices
            .into_iter()
            .find(|choice| choice.key == key)
            .ok_or_else(|| Error::input(text!("choose a reader")))
    }

    /// Returns the name that was typed in a form. If that is empty, returns the value of `--by`.
    fn operator_name(&self, typed: &str) -> Option<String> {
        page::non_empty(typed).or(self.settings.by.clone())
    }

    /// Calls `start` unless the form with this id has already started a run. Returns the run's name.
    fn start_run_once(
        &self,
        form_id: &str,
        start: impl FnOnce() -> Result<String>,
    ) -> Result<String> {
        let mut started_runs = lock(&self.started_runs);
        match started_runs.get(form_id).filter(|_| !form_id.is_empty()) {
            Some(run) => Ok(run.clone()),
            None => {
                start().inspect(|run| drop(started_runs.insert(form_id.to_owned(), run.clone())))
            }
        }
    }
}
