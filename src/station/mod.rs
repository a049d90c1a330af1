//! The front end in a browser: pages, forms and events over `app`. It holds no rule of its own.

mod amend;
mod grid;
mod guard;
mod lots;
mod new_lot;
mod page;
mod parts;
mod prompt;
mod readers;
mod uploads;
mod work;

use std::collections::HashMap;
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post, put};
use tokio::sync::watch;

use self::guard::Guard;
use self::page::Visit;
use self::uploads::Uploads;
use crate::app::live::Sittings;
use crate::app::rigs::saved_rigs::{self, Choice};
use crate::app::start::Job;
use crate::base::error::{Cause, Error, Result};
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::base::text::text;
use crate::journal::{Store, Stored};
use crate::sim::fault::Injection;

/// The same each time, so that a page which was left open finds a station that has been restarted.
const USUAL_ADDRESS: &str = "127.0.0.1:8400";
/// A grid of the largest sample's sizes is a tenth of it.
const LARGEST_FORM: usize = 4 << 20;

/// What the command line gives every run that is begun here.
pub struct Settings {
    pub out: PathBuf,
    pub job: Job,
    /// A built-in suite's name, or a path.
    pub suite: String,
    /// If one was given. Otherwise each lot has its own.
    pub seed: Option<u64>,
    pub by: Option<String>,
}

struct Station {
    settings: Settings,
    guard: Guard,
    sittings: Sittings,
    uploads: Uploads,
    changes: watch::Receiver<()>,
    /// The run that each form has begun, so that sending it twice begins only one.
    begun: Mutex<HashMap<String, String>>,
}

pub struct Server {
    listener: TcpListener,
    station: Arc<Station>,
}

impl Server {
    pub fn bind(address: Option<&str>, settings: Settings) -> Result<Self> {
        let (listener, bound) = listen(address)?;
        let (changed, changes) = watch::channel(());
        let on_change = Arc::new(move || changed.send_replace(()));
        let station = Station {
            guard: Guard::new(bound, address, settings.job.lang)?,
            sittings: Sittings::new(settings.out.clone(), settings.job.allowed.clone(), on_change),
            uploads: Uploads::default(),
            settings,
            changes,
            begun: Mutex::default(),
        };
        Ok(Self { listener, station: station.into() })
    }

    /// With the token that lets a browser in.
    pub fn url(&self) -> String {
        self.station.guard.url()
    }

    pub fn is_on_loopback(&self) -> bool {
        self.station.guard.is_on_loopback()
    }

    /// Until it is stopped, and every tag at hand has been restored.
    pub fn serve(self, stop: &Stop) -> Result<()> {
        let failed =
            |cause| Error::storage(text!("the station could not be served: {cause}", cause));
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        self.listener.set_nonblocking(true).map_err(failed)?;
        let routes = routes(&self.station);
        runtime.block_on(async {
            let listener = tokio::net::TcpListener::from_std(self.listener).map_err(failed)?;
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
        self.station.sittings.break_off();
        self.station.uploads.clear();
        runtime.shutdown_timeout(Duration::from_secs(1));
        Ok(())
    }
}

fn listen(address: Option<&str>) -> Result<(TcpListener, SocketAddr)> {
    let listener = match address {
        None => TcpListener::bind(USUAL_ADDRESS).or_else(|_| TcpListener::bind("127.0.0.1:0")),
        Some(address) => match address.trim_start_matches(':').parse::<u16>() {
            Ok(port) => TcpListener::bind(("127.0.0.1", port)),
            Err(_) => TcpListener::bind(address),
        },
    };
    let bound = listener.and_then(|listener| Ok((listener.local_addr()?, listener)));
    let refused = |cause: std::io::Error| {
        Error::input(
            cause.into_text().prefixed(format!("--listen {}", address.unwrap_or(USUAL_ADDRESS))),
        )
    };
    bound.map(|(bound, listener)| (listener, bound)).map_err(refused)
}

fn routes(station: &Arc<Station>) -> Router {
    let of_a_run = Router::new()
        .route("/", get(work::page))
        .route("/events", get(work::events))
        .route("/answer", post(work::answer))
        .route("/move", post(work::make_a_move))
        .route("/pause", post(work::pause))
        .route("/resume", post(work::resume))
        .route("/picks", get(new_lot::picks_of_a_run))
        .route("/entries/{stage}", get(grid::page).post(grid::enter))
        .route("/log", post(amend::log))
        .route("/lost", post(amend::lost))
        .route("/retest", post(amend::retest))
        .route("/reissue", post(lots::reissue))
        .route("/files/{name}", get(lots::file));
    Router::new()
        .route("/", get(lots::page))
        .route("/new", get(new_lot::page).post(new_lot::begin))
        .route("/plan", get(new_lot::plan))
        .route("/picks", get(new_lot::picks))
        .route("/uploads", put(uploads::receive).layer(DefaultBodyLimit::max(uploads::LARGEST)))
        .route("/readers", get(readers::page).post(readers::save))
        .route("/readers/find", post(readers::find))
        .route("/readers/judge", post(readers::judge))
        .route("/assets/{name}", get(page::asset))
        .nest("/runs/{run}", of_a_run)
        .fallback(page::not_found)
        .layer(DefaultBodyLimit::max(LARGEST_FORM))
        .layer(axum::middleware::from_fn_with_state(Arc::clone(station), guard::check))
        .with_state(Arc::clone(station))
}

impl Visit {
    /// The command line's job, with the faults to practise on if their box is ticked. Only a rehearsal has any.
    fn job_on(&self, choice: &Choice, to_practise_on: &[&str], tick: &str) -> Job {
        let mut job = Job { lang: self.lang, ..self.station.settings.job.clone() };
        let wanted = to_practise_on.iter().filter(|_| !tick.is_empty());
        job.faults.extend(wanted.flat_map(|fault| fault.parse::<Injection>()));
        job.faults.retain(|_| choice.is_rehearsal);
        job
    }
}

impl Station {
    /// `run` comes from a URL, so it counts only if the store has exactly that name.
    fn store_with(&self, run: &str) -> Result<Store> {
        let store = Store::open(&self.settings.out)?;
        let has_it =
            |store: &Store| store.runs().is_ok_and(|runs| runs.iter().any(|known| known == run));
        store.filter(has_it).ok_or_else(|| Error::input(text!("there is no run `{run}`", run)))
    }

    fn load(&self, run: &str) -> Result<Stored> {
        self.store_with(run)?.load(run)
    }

    fn rig(&self, key: &str) -> Result<Choice> {
        let (choices, _) = saved_rigs::choices(&self.settings.job.rigs, &self.settings.out);
        choices
            .into_iter()
            .find(|choice| choice.key == key)
            .ok_or_else(|| Error::input(text!("choose a reader")))
    }

    /// The name that was typed, or else that of `--by`.
    fn by(&self, typed: &str) -> Option<String> {
        page::given(typed).or(self.settings.by.clone())
    }

    /// Gives the name of the run that the form with this id has begun.
    fn begin_once(&self, form: &str, begin: impl FnOnce() -> Result<String>) -> Result<String> {
        let mut begun = lock(&self.begun);
        match begun.get(form).filter(|_| !form.is_empty()) {
            Some(run) => Ok(run.clone()),
            None => begin().inspect(|run| drop(begun.insert(form.to_owned(), run.clone()))),
        }
    }
}
