"""What `gap` and `office` share: both are sparse generalized assignment problems."""
