"""How Python becomes machine code. Nothing here knows of orbits."""
