//! Empty: Cargo wants a target, but this package only pins sources.
