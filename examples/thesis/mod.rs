//! What the chapter examples and their tests share.

#![allow(dead_code, reason = "each chapter uses a part")]

pub(crate) mod chart;
pub(crate) mod output;
pub(crate) mod published;
pub(crate) mod study;

pub(crate) type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;
