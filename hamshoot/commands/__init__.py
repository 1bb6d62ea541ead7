"""One module per command. Each imports the mathematics only when it runs."""
