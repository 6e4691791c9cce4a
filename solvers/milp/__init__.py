"""A model as a matrix, solved on a back end whose every word is checked and confirmed."""
