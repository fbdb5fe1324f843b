"""The iono command."""
