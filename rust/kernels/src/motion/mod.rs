//! The steps of the Dehkordi method.
