"""How a result is read: by which names, in which order, and to which digit."""
