"""GPS traces and check-ins, from a table to movers on a grid of regions."""
