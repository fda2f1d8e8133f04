"""Getting a table: from a file or a frame, with what its columns are and where they came from."""
