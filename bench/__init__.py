"""Earmark beside its peers, under one load generator and one provider stand-in."""
