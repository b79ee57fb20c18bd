//! Transactions, plans and stored data, on both engines.

mod faults;
mod moments;
mod moving;
mod plans;
mod postgres;
mod serial;
