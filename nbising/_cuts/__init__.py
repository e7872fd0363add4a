"""Ground states without frustration, under any fields and on any graph, by a minimum cut.

If flipping some spins, a *gauge*, makes every coupling of a component positive, then its energy is a constant plus
twice the capacity of a cut. Each edge has the capacity J, and a field h joins its spin to the source if it is positive,
or else to the sink, with the capacity |h|. The spins on the source's side are +1.

    gauges.py   the terms of the free spins, and the components that have a gauge
    flows.py    the maximum flow, which finds the cut and proves it
"""
