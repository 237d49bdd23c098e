//! Tests of testing.
