//! The steps of the Paiva and Shokouhmand methods.
