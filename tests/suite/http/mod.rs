//! The routes besides GraphQL.

mod authzen;
mod files;
mod rest;
