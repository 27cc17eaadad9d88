//! The language of Derived tags.
