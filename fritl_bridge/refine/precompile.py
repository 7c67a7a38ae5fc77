"""The kernels are now compiled by the build."""


def start() -> None:
    pass
