"""Shooting on one unknown starting value."""
