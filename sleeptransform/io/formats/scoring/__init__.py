"""Stages and events, as scoring programs write them."""
