"""The linear programs.

`resolver` is the one interface of the three simplexes, which are in `bundle`, `options` and `transport`, and `choice`
picks one for a kind of bid. `hindsight` solves a whole instance, and certifies the answer.
"""
