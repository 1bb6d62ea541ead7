"""The one model that every way of stating a problem ends in, and its smooth pieces."""
