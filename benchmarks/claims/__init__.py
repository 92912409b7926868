"""The claims of the five papers, measured; ``doc/claims.rst`` shows the tables."""
