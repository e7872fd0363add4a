"""Embeddings on orientable surfaces of small genus, from bare edges.

A rotation system gives each dart the next one round its tail, `following[dart]`. The corner after
a dart is named by that dart. A face is a closed walk that goes on from dart d to `following[d ^ 1]`.
Every rotation system embeds its graph on some surface, so a search that guesses badly finds too
high a genus, but never a false embedding.

Vertex 0 is the apex. It may be split into copies, one in each face that holds neighbours of it.
A surface costs the solver two strings for each handle and one for each extra copy.

    embedding   the entry point, and the choice among the embeddings of one block
    minors      Euler's bound, which turns most graphs away, and the test for the plane
    assembly    takes the graph without its apex apart into blocks, and joins their embeddings
    growth      embeds one block face by face, several times over, with `corners`, `walks` and `bridges`
    cover       the fewest faces that hold all neighbours of the apex
    rotations   faces and genus of a rotation system
"""

from .embedding import SurfaceEmbedding, embed_on_surface

__all__ = ["SurfaceEmbedding", "embed_on_surface"]
