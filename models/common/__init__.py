"""Small tools that the problems and the higher layers share."""
