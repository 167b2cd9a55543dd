"""The method of Sun et al., step by step."""
