//! Starts nodes and real servers for tests, and talks to them.
