"""Tables, connections, transactions and upgrades. Knows no statistics."""
