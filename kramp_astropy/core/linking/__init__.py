"""The search for objects among a survey's detections."""
