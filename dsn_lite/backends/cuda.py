"""What NVIDIA's libraries require of a GPU, whichever backend calls them."""

import platform
import re
from importlib.metadata import distributions

# The compute capabilities with which these generations of cards begin.
TURING, BLACKWELL = (7, 5), (10, 0)
# The last cuDNN with code for cards before Turing, as a requirement for pip.
OLD_CUDNN = "'nvidia-cudnn-cu12<9.11'"

_NO_MEMORY = re.compile(r"out[ _]of[ _]memory|STATUS_ALLOC_FAILED|\bOOM\b|allocate memory", re.IGNORECASE)


def is_before_turing(capability: tuple[int, int] | None) -> bool:
    return capability is not None and capability < TURING


def cudnn_serves(capability: tuple[int, int], *packages: str) -> bool:
    """Return True if the cuDNN that pip installed under these names supports the GPU. Any other is assumed to."""
    versions = (package.version for name in packages for package in distributions(name=name))
    return capability >= TURING or all(tuple(map(int, version.split(".")[:2])) < (9, 11) for version in versions)


def is_native_windows() -> bool:
    return platform.system() == "Windows"


def instead_of_windows(title: str) -> str:
    return f"{title} has no GPU support on native Windows: use WSL 2, or PyTorch with KERAS_BACKEND=torch."


def speaks_of_no_memory(error: Exception) -> bool:
    """Recognise a lack of memory by the message, since CUDA, cuBLAS and cuDNN each report it in a generic error."""
    return bool(_NO_MEMORY.search(str(error)))
