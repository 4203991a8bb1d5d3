"""Oximeters' files, and a laboratory's traces and reports."""
