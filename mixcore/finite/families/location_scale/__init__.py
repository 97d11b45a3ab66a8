"""What the families with a location and a scale share: a layout, compiled steps and starts.

Nothing outside `finite/families/` and the density geometry of `groups/` needs to know of it.
"""
