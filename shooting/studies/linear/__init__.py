"""What the linearised flow says of a solution: is it a minimum, and is it stable?"""
