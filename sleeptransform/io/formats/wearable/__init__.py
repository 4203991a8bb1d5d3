"""Actigraphs, accelerometers, consumer devices and diaries."""
