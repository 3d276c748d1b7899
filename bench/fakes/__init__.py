"""Lip syncs and cloned voices, applied to signed videos."""
