//! Tests of traversals.
