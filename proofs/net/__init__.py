"""Random models, an explicit Markov chain for each, and every route of the package held against it.

    laws, system   plain descriptions of a model, which print themselves as Python
    gates          which gates are down, given which components are
    chain          the states of the whole model, and its moves between them
    measures       the measures of that chain
    generator      a model for each seed, and smaller ones for a model that fails
    routes         the questions that the package is asked; the only file that imports it

To add a law, give it the methods of `laws.Erlang`. To add a gate or a dependency, give it a line in
`gates.Logic`. Then let `generator` draw it. `python -m proofs.net --help` runs any range of seeds.
"""
