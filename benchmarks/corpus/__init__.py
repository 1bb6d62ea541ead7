"""Every problem with a known answer. A new one is a `row` in equations.py, control.py or paper.py.

It uses only the public interface, so that it also runs on a checkout of an earlier release.
"""
