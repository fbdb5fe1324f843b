"""Reaching files by URL, with the logins and proxies of the environment."""
