"""Finding new objects among a survey's detections."""

from .linker import Links, link_detections

__all__ = ["Links", "link_detections"]
