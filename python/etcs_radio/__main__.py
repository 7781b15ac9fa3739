"""`python -m etcs_radio` is the program `etcs`."""

from ._programs import etcs_as_module

if __name__ == "__main__":
    etcs_as_module()
