//! The steps that belong to one published method.

pub mod dehkordi;
pub mod paiva;
pub mod sharma;
pub mod shokouhmand;
