"""The study of the classical policies: figures, and claims with verdicts from paired episodes."""
