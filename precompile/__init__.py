"""Compiling the kernels into the package, which the build does. See docs/contributing.md."""
