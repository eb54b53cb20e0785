//! faultrig.
