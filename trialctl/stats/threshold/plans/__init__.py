"""What a given design will take, and how often it will err."""
