"""A scenario as a rare-event problem: estimates, sweeps, stored studies, recordings and replays."""
