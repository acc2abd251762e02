"""The functions of the public API. `tsident/__init__.py` exports them."""
