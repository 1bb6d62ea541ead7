"""The microswimmer of Welker and Pietzonka, arXiv:2602.13173."""
