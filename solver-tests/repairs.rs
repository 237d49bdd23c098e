//! Tests of repairs.
