"""What a user can choose, how it is checked, and what it asks of the methods."""
