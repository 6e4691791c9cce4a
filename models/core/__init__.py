"""What a problem is made of: its definition, tables, instances and evaluations."""
