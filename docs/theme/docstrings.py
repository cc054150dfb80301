"""Adapts the docstrings, which are written for `help`, to the API reference."""

import griffe


class ForTheSite(griffe.Extension):
    def on_class_instance(self, *, cls, **_):
        """Show a list of options as a table, and not as one paragraph."""
        if cls.docstring:
            cls.docstring.value = cls.docstring.value.replace("\nOptions:\n", "\nAttributes:\n")
