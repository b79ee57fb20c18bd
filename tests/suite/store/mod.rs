//! Transactions, plans and stored data, on both engines.

mod crowds;
mod disk;
mod faults;
mod moments;
mod moving;
mod plans;
mod postgres;
mod serial;
