//! Directives: from files, flags and CONFIG.
