"""The states of a cluster in which something is restored.

Takes a `Cluster`, and gives its Markov chain, which has cycles. It reads every node as up or down,
and so serves any cluster; the bit-sliced automaton beside it is the fast path for lifetimes.
"""
