"""Speed and memory, against the floor and the peers; see doc/benchmarks.rst."""
