from pathlib import Path

# Written by the first release. These files are never regenerated: later releases must read them.
STORED = Path(__file__).parents[1] / "stored" / "format-1"
