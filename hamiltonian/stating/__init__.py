"""From text and files to a Problem."""
