"""ttlproxy beside its peers; tools/bench/run runs it, and docs/performance.md gives the method."""
