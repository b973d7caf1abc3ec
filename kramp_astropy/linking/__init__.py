"""Finding new objects among a survey's detections."""

from .link import link_detections
from .linker import Links

__all__ = ["Links", "link_detections"]
