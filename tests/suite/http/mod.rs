//! The routes besides GraphQL.

mod authzen;
mod connections;
mod files;
mod headers;
mod log;
mod rest;
