"""How long large data sets take to become instances, against pandas reading the same bytes."""
