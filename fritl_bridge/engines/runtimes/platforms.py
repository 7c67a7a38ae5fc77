"""Where pip finds wheels of Java, JPype and Numba. The build reads this file too."""

import platform
import sys

SUPPORTED = (
    "Linux with glibc on x86-64 or ARM64, macOS on Apple silicon or Intel, and Windows on x86-64"
)
_MACHINES = {"Linux": ("x86_64", "aarch64"), "Darwin": ("arm64", "x86_64"), "Windows": ("AMD64",)}


def unsupported(system: str, machine: str, libc: str, bits: str) -> str | None:
    """What to tell the user of such a platform, unless it is supported."""
    lacks_glibc = system == "Linux" and libc != "glibc"
    if machine in _MACHINES.get(system, ()) and bits == "64bit" and not lacks_glibc:
        return None
    return (
        f"fritl_bridge supports {SUPPORTED}. This is {bits} Python on {system} {machine}"
        f"{' without glibc' if lacks_glibc else ''}, for which pip has no Java. Use the container; "
        "or install Java 17, JPype and Numba yourself, and point FRITL_JAVA_HOME at that Java."
    )


def unsupported_here() -> str | None:
    libc, bits = platform.libc_ver()[0], "64bit" if sys.maxsize > 2**32 else "32bit"
    return unsupported(platform.system(), platform.machine(), libc, bits)
