"""Small instances of any problem, drawn, changed and shrunk from its definition alone."""
