//! `tagproof station`, over HTTP and in a browser.

mod browser;
mod client;
mod guards;
mod work;
