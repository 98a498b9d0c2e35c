"""The questions about a scenario: estimate, sweep, compare, solve and replay.

Each is one function with a typed result. A `SceneProblem` puts the scene in the estimators' terms,
and `storage` keeps what they find.
"""
