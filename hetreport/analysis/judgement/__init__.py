"""What the first page concludes and advises, decided from the stages' records."""
