"""Exports of clinical PSG systems, and the NSRR files made from them."""
