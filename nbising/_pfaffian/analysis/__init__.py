"""All that depends on the graph alone.

An embedded graph's faces are cut into `polygons`. If it is not planar, strings cut its surface open. Nested
`dissection` arranges the polygons in a tree by `cuts`, and `building` stores all that as a `regions.Analysis`.
"""
