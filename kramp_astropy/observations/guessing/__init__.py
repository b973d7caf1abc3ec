"""What a hand-made sheet means where it does not say. The standard formats use none of this.

A new case is better answered by a clear error that names ``columns=`` than by another guess.
"""
