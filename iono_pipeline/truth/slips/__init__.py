"""The tests that end arcs at cycle slips. `search` runs them in turn."""
