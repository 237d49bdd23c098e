//! Tests of deduction.
