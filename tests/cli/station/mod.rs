//! These tests use `tagproof station`, over HTTP and in a browser.

mod browser;
pub mod client;
mod guards;
mod work;
