"""The figures of docs/performance.md, and the developers' own targets and profiles."""
