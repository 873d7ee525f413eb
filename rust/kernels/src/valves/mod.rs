//! Valve events by ensemble averaging.
