//! The console, through the router. `tests/e2e` walks its tasks in a browser.

mod guards;
mod leaving;
mod library;
mod people;
mod selection;
mod tasks;
mod work;
