"""Measures faultrig beside its peers. `benches/run` builds both sides and starts this."""
