"""The figures of docs/validation.md. The tests hold the same figures to their limits."""
