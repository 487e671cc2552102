"""What a design will take and how often it will err, and the search for a better one."""
