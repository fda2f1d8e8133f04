"""Readers for files as people save them. Each returns a frame, and notes on what it detected."""
