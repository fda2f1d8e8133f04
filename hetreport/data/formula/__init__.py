"""The formula language: text to terms (`parsing`), and terms to columns (`encoding`)."""
